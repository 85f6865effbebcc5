"""Expected values follow the semantics in the SBML Level 3 Version 2 core specification."""

import math

import libsbml
import pytest
from evaluation import rates

import bifkit as bk
from bifkit.formats.sbml.reader import model_from_sbml


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def document(level=3, **lists):
    body = "".join(f"<listOf{name}>{entries}</listOf{name}>" for name, entries in lists.items())
    namespace = {2: 'level2/version4" version="4', 3: 'level3/version2/core" version="2'}[level]
    return (
        f'<sbml xmlns="http://www.sbml.org/sbml/{namespace}" level="{level}">'
        f"<model>{body}</model></sbml>"
    )


def compartment(size=2, constant="true"):
    return f'<compartment id="V" size="{size}" spatialDimensions="3" constant="{constant}"/>'


def species(name, start='initialConcentration="3"', amount="false", boundary="false"):
    return (
        f'<species id="{name}" compartment="V" {start} hasOnlySubstanceUnits="{amount}" '
        f'boundaryCondition="{boundary}" constant="false"/>'
    )


def parameter(name, value=None):
    given = "" if value is None else f'value="{value}"'
    return f'<parameter id="{name}" constant="false" {given}/>'


def rule(kind, name, formula):
    return f'<{kind}Rule variable="{name}">{mathml(formula)}</{kind}Rule>'


def assignment(name, formula):
    return f'<initialAssignment symbol="{name}">{mathml(formula)}</initialAssignment>'


def reaction(law, reactant="A", product="B", count='stoichiometry="2"', local="", name="R"):
    return (
        f'<reaction id="{name}" reversible="false"><listOfReactants>'
        f'<speciesReference species="{reactant}" {count} constant="true"/></listOfReactants>'
        f'<listOfProducts><speciesReference species="{product}" stoichiometry="1" constant="true"/>'
        f"</listOfProducts><kineticLaw>{mathml(law)}{local}</kineticLaw></reaction>"
    )


def network(ignore_events=False, **lists):
    usual = {
        "Compartments": compartment(),
        "Species": species("A") + species("B"),
        "Parameters": parameter("k", 5),
        "Reactions": reaction("k*A"),
    }
    return model_from_sbml(document(**usual | lists), ignore_events=ignore_events)


def rate_of(formula, **options):
    text = document(Parameters=parameter("x", 0.5), Rules=rule("rate", "x", formula))
    return rates(model_from_sbml(text, **options))[0]


def test_a_rate_law_is_an_amount_in_unit_time():
    assert rates(network()) == [-2 * 15 / 2, 15 / 2]


def test_amounts_and_concentrations():
    mixed = species("A", 'initialAmount="8"') + species("B", amount="true")
    model = network(Species=mixed)
    assert model.start == {"A": 4, "B": 6}
    assert rates(model) == [-20, 20]


@pytest.mark.parametrize(("size", "expected"), [('size="2"', [-20, 10]), ("", [-80, 40])])
def test_a_species_in_a_point_is_an_amount_unless_the_point_has_a_size(size, expected):
    point = f'<compartment id="V" {size} spatialDimensions="0" constant="true"/>'
    amounts = "".join(species(name, 'initialAmount="8"') for name in "AB")
    assert rates(network(Compartments=point, Species=amounts)) == expected


def test_a_boundary_species_is_a_parameter():
    model = network(Species=species("A", 'initialAmount="8"', boundary="true") + species("B"))
    assert model.states == ("B",)
    assert model.parameters == {"V": 2, "k": 5, "A": 4}


def test_a_local_parameter_hides_a_global_one():
    local = '<listOfLocalParameters><localParameter id="k" value="7"/></listOfLocalParameters>'
    model = network(Reactions=reaction("k", local=local) + reaction("k + R", "B", "A", name="Q"))
    assert model.parameters["R_k"] == 7
    assert rates(model) == [(-14 + 12) / 2, (7 - 24) / 2]


def test_a_local_parameter_is_offered_for_its_bare_name():
    local = '<listOfLocalParameters><localParameter id="V1" value="7"/></listOfLocalParameters>'
    model = network(Reactions=reaction("V1", local=local, name="activation"))
    with pytest.raises(bk.InputError, match="Did you mean 'activation_V1'"):
        model.with_parameters({"V1": 1})


def test_a_growing_compartment_dilutes_even_a_boundary_species():
    model = network(
        Compartments=compartment(constant="false"),
        Species=species("A", boundary="true") + species("B"),
        Rules=rule("rate", "V", "1"),
    )
    # [A] = 6/V with V = 2 + t, so the amount of B grows by 30 log(V/2).
    end = bk.simulate(model, None, 2).state
    assert end == pytest.approx({"V": 4, "B_amount": 6 + 30 * math.log(2)})


def test_functions_rules_and_initial_assignments():
    model = network(
        FunctionDefinitions=f'<functionDefinition id="f">{mathml("lambda(k, y, k^2 + y)")}'
        "</functionDefinition>",
        Parameters=parameter("k", 5) + "".join(map(parameter, ["twice", "sum", "first"])),
        InitialAssignments=assignment("twice", "2*k")
        + assignment("A", "twice + 1")
        + assignment("first", "sum"),
        Rules=rule("assignment", "sum", "A + B"),
        Reactions=reaction("f(twice, sum) + first"),
    )
    assert model.start == {"A": 11, "B": 3}
    assert rates(model, B=4)[1] == (100 + 15 + 14) / 2
    assert rates(model.with_parameters({"k": 1}), B=4)[1] == (4 + 15 + 14) / 2
    assert "file's values of k" in model.notes[0]


def test_assigned_stoichiometry_and_conversion_factors():
    model = network(
        Species=species("A") + species("B", 'initialConcentration="3" conversionFactor="k"'),
        Reactions=reaction("4", count='id="n"'),
        InitialAssignments=assignment("n", "k + 1"),
    )
    assert rates(model) == [-6 * 4 / 2, 5 * 4 / 2]


def test_level_2():
    text = document(
        level=2,
        Compartments='<compartment id="V" size="2"/>',
        Species='<species id="min" compartment="V" initialConcentration="3"/>',
        Reactions='<reaction id="R"><listOfReactants><speciesReference species="min">'
        f"<stoichiometryMath>{mathml('1 + V')}</stoichiometryMath></speciesReference>"
        '</listOfReactants><listOfProducts><speciesReference species="min"/></listOfProducts>'
        f'<kineticLaw>{mathml("k*min")}<listOfParameters><parameter id="k" value="5"/>'
        "</listOfParameters></kineticLaw></reaction>",
    )
    assert rates(model_from_sbml(text)) == [(1 - 3) * 15 / 2]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-x^2 - (1 - x)/(2/x)", -0.375),
        ("log(2, x) + log10(100) + ln(exponentiale)", 2),
        ("root(3, 8*x^3) + sqrt(4)", 3),
        ("arccot(x) + arcsec(1/x)", math.atan(2) + math.pi / 3),
        ("piecewise(1, x > 1, 2, x > 0 && x != 0.4, 3)", 2),
        ("piecewise(1, xor(x > 0, x < 1) || !true, 3)", 3),
        ("lt(0, x, 0.4)", 0),
        ("floor(-x) + ceil(x) + max(x, 2, 1)", 2),
        ("rem(-14*x, 2) + 10*quotient(-14*x, 2)", -31),
        ("1.1e-3*x", 0.00055),
        ("avogadro", 6.02214179e23),
        (" + ".join(["x"] * 600), 300),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mathml(formula, value):
    assert rate_of(formula) == pytest.approx(value, rel=1e-14)


def test_time_that_is_not_periodic_must_be_held():
    with pytest.raises(bk.InputError, match=r"not periodic.*add t=0"):
        rate_of("exp(-time)")
    assert rate_of("exp(-time)", holds_time=True) == 1


def test_periodic_time_is_forcing():
    text = document(Parameters=parameter("x", 0.5), Rules=rule("rate", "x", "cos(3*time)"))
    model = model_from_sbml(text)
    assert model.evaluate(model.forcing_period) == pytest.approx(2 * math.pi / 3)
    assert bk.simulate(model, None, 1).state["x"] == pytest.approx(0.5 + math.sin(3) / 3)


EVENT = (
    '<event id="dose" useValuesFromTriggerTime="true"><trigger initialValue="true" '
    f'persistent="true">{mathml("A < 1")}</trigger></event>'
)


@pytest.mark.parametrize(
    ("lists", "cause"),
    [
        ({"Events": EVENT}, "the event 'dose'.*--ignore-events.*ignore_events=True"),
        ({"Events": EVENT, "Reactions": reaction("factorial(A)")}, "'factorial'"),
        ({"Rules": f"<algebraicRule>{mathml('A - k')}</algebraicRule>"}, "algebraic rule"),
        ({"Reactions": reaction("delay(A, B)")}, "state-dependent delays"),
        ({"Reactions": reaction("factorial(A)")}, "'factorial'"),
        ({"Reactions": reaction("kk")}, "'kk' is not declared"),
        ({"Reactions": reaction("k", count="")}, "no stoichiometry"),
        ({"Parameters": parameter("k")}, "'k' has no finite value"),
        ({"Parameters": parameter("k", "INF")}, "'k' has no finite value"),
        ({"Species": species("A", "") + species("B")}, "'A' has no finite value"),
        ({"Rules": rule("rate", "A", "1")}, "both a rule and reactions"),
        ({"Rules": rule("assignment", "k", "k + 1")}, "circular"),
        ({"Parameters": '<parameter id="k" valeu="1" constant="true"/>'}, "not valid SBML"),
        (
            {"Rules": '<a xmlns="http://www.sbml.org/sbml/level3/version1/comp/version1"/>'},
            "'comp'",
        ),
    ],
)
def test_refusals_name_their_cause(lists, cause):
    with pytest.raises(bk.InputError, match=cause):
        network(**lists)


def test_events_can_be_left_out_and_what_only_they_change_is_a_parameter():
    assignments = "".join(
        f'<eventAssignment variable="{name}">{mathml("9")}</eventAssignment>'
        for name in ("A", "k", "twice", "switch", "C")
    )
    listed = f"<listOfEventAssignments>{assignments}</listOfEventAssignments></event>"
    model = network(
        ignore_events=True,
        Species=species("A") + species("B") + species("C"),
        Parameters=parameter("k", 5) + parameter("twice") + parameter("switch", 1),
        InitialAssignments=assignment("twice", "2*k"),
        Rules=rule("rate", "switch", "0"),
        Reactions=reaction("k*A + twice*switch*C"),
        Events=EVENT.replace("</event>", listed),
    )
    assert model.parameters == {"V": 2, "k": 5, "twice": 10, "switch": 1, "C": 3}
    assert rates(model) == [-45, 45 / 2]
    assert model.notes[0] == (
        "1 event was left out: 'dose', which sets A, k, twice, switch, C. "
        "What only events change is a parameter: k, twice, switch, C."
    )


def decay(level, root="", picture="", attribute=""):
    """x' = -x from 2, with additions to the root, the model and the parameter."""
    text = document(
        level,
        Parameters=f'<parameter id="x" constant="false" value="2" {attribute}/>',
        Rules=rule("rate", "x", "-x"),
    )
    return text.replace("<sbml ", f"<sbml {root} ").replace("<model>", f"<model>{picture}")


LEVEL_2 = 'xmlns="http://projects.eml.org/bcb/sbml/level2"'
LEVEL_2_RENDER = 'xmlns="http://projects.eml.org/bcb/sbml/render/level2"'
LAYOUT = 'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1"'
RENDER = 'xmlns:r="http://www.sbml.org/sbml/level3/version1/render/version1"'


@pytest.mark.parametrize(
    "text",
    [
        decay(2, picture=f'<annotation><listOfLayouts {LEVEL_2}><layout id="1 a" size="2">'
              "<dimensions/></layout></listOfLayouts></annotation>"),
        decay(2, picture=f"<annotation><listOfLayouts {LEVEL_2}><annotation>"
              f"<listOfGlobalRenderInformation {LEVEL_2_RENDER}><renderInformation/>"
              "</listOfGlobalRenderInformation></annotation></listOfLayouts></annotation>"),
        decay(2, picture=f'<annotation><listOfLayouts {LEVEL_2}><curveSegment xsi:type="Line"/>'
              "</listOfLayouts></annotation>"),
        decay(2, picture=f"<listOfLayouts {LEVEL_2}><layout/></listOfLayouts>"),
        decay(3, f'{LAYOUT} layout:required="false"',
              '<layout:listOfLayouts><layout:layout layout:hue="2"/></layout:listOfLayouts>'),
        decay(3, f'{LAYOUT} {RENDER} layout:required="true"', "<r:style/>"),
        decay(3, LAYOUT.replace("layout/version1", "layout/version7"), attribute='layout:id="1"'),
        decay(3, picture="<layout:listOfLayouts/>"),
    ],
    ids=range(8),
)  # fmt: skip
def test_flaws_in_a_picture_do_not_matter(text):
    model = model_from_sbml(text)
    assert (rates(model), model.warnings) == ([-2], ())


def test_a_flaw_after_a_picture_is_reported_on_its_line():
    picture = "<layout:listOfLayouts>\n<layout:layout/>\n</layout:listOfLayouts>\n"
    with pytest.raises(bk.InputError, match="Line 4: this is not valid SBML"):
        model_from_sbml(decay(3, LAYOUT, picture, 'valeu="1"'))


def test_xml_that_could_do_harm_is_refused():
    entities = "".join(f'<!ENTITY e{i} "{f"&e{i - 1};" * 10}">' for i in range(1, 10))
    for text, cause in [
        (f'<!DOCTYPE sbml [<!ENTITY e0 "ha">{entities}]><sbml>&e9;</sbml>', "DOCTYPE"),
        ("<sbml>" + "<apply>" * 100_000, "nested deeper"),
        ("<sbml><math><apply><plus/>" + "<ci>x</ci>" * 20_000, "limit of 10000 elements"),
        ("<html></html>", "not SBML"),
        ("<sbml><model>", "not valid XML"),
    ]:
        with pytest.raises(bk.InputError, match=cause):
            model_from_sbml(text)


def test_species_are_non_negative_unless_a_domain_says_otherwise():
    # A + 2 B = 9 is conserved, so the equilibria solve 5 A^2 = (9 - A)/2.
    model = network(Reactions=reaction("k*A^2 - B"))
    negative, positive = ((-1 + side * 361**0.5) / 20 for side in (-1, 1))
    assert [e.state["A"] for e in bk.find_equilibria(model)] == pytest.approx([positive])
    wide = model.with_domain(dict.fromkeys("AB", (-20, 20)))
    assert [e.state["A"] for e in bk.find_equilibria(wide)] == pytest.approx([negative, positive])


def test_a_delay_may_hold_a_formula_and_a_parameter_may_be_named_after_it():
    # x' = -2 x(t - 1/2) from the history 1 is 1 - 2 t, and then gains 2 (t - 1/2)^2.
    parameters = parameter("x", 1) + parameter("delay", 0.5)
    text = document(Parameters=parameters, Rules=rule("rate", "x", "-delay(2*x, delay)"))
    model = model_from_sbml(text)
    assert model.delays == ("delay",)
    assert "earlier times" in model.notes[-1]
    assert bk.simulate(model, None, 1).state["x"] == pytest.approx(-0.5, abs=1e-9)
