"""R0 against the textbook formulas and against NumPy's eigenvalues, and R0 as a parameter."""

import json

import numpy as np
import pytest
from diagrams import values
from matplotlib.figure import Figure
from verdicts import TREATMENT

import bifkit as bk
from bifkit.cli.main import main

SEIR = {
    "S": "L - b*S*I - m*S",
    "E": "b*S*I - (k + m)*E",
    "I": "k*E - (g + m)*I",
    "R": "g*I - m*R",
}
VALUES = {"L": 2, "b": 0.01, "m": 0.02, "k": 0.2, "g": 0.1}
INFECTS = {"E": "b*S*I", "I": 0}


def epidemic(equations, new_infections, parameters=VALUES, definitions=None, **table):
    table = {"new_infections": new_infections, **table}
    return bk.Model(equations, parameters, definitions=definitions, next_generation=table)


def groups(contacts):
    size = range(len(contacts))
    gains = {f"x{i}": f"(1 - x{i})*({' + '.join(f'b{i}{j}*x{j}' for j in size)})" for i in size}
    rates = {f"b{i}{j}": contacts[i][j] for i in size for j in size} | {"g": 0.5}
    return epidemic({k: f"{gain} - g*{k}" for k, gain in gains.items()}, gains, rates)


@pytest.mark.parametrize(
    ("equations", "new_infections", "true"),
    [
        (SEIR, INFECTS, "b*L/m*k/((k + m)*(g + m))"),
        # Ross and Macdonald's, in which the infection passes through a vector.
        (
            {"x": "b*y*(1 - x) - g*x", "y": "k*x*(1 - y) - m*y"},
            {"x": "b*y*(1 - x)", "y": "k*x*(1 - y)"},
            "sqrt(b*k/(g*m))",
        ),
        # The host's logistic growth has two disease-free states, and one is unstable.
        ({"S": "S*(L - S) - b*S*I", "I": "b*S*I - g*I"}, {"I": "b*S*I"}, "b*L/g"),
        (
            {"S": "k + S*(L - S) - b*S*I", "I": "b*S*I - g*I"},
            {"I": "b*S*I"},
            "b*(L + sqrt(L^2 + 4*k))/(2*g)",
        ),
        # The total is free, and cancels.
        ({"S": "(g - b*S/(S + I))*I", "I": "(b*S/(S + I) - g)*I"}, {"I": "b*S*I/(S + I)"}, "b/g"),
        (
            {"I": "b*I*(1 - I - J) - g*I", "J": "k*J*(1 - I - J) - L*J"},
            {"I": "b*I*(1 - I - J)", "J": "k*J*(1 - I - J)"},
            "max(b/g, k/L)",
        ),
    ],
)
def test_r0_is_a_formula_in_the_parameters(equations, new_infections, true):
    model = epidemic(equations, new_infections)
    for factors in np.random.default_rng(0).uniform(0.3, 3, (4, len(VALUES))):
        changed = model.with_parameters(
            {k: v * f for (k, v), f in zip(VALUES.items(), factors, strict=True)}
        )
        assert changed.evaluate("R0") == pytest.approx(changed.evaluate(true), rel=1e-12)


@pytest.mark.parametrize(
    "contacts",
    [
        [[0.3, 0.9], [0.2, 0.6]],
        [[0.3, 0.9, 0.1], [0.2, 0.6, 0.8], [0.7, 0.1, 0.4]],
        [[2.0, 0.1, 0.1], [0.1, 1.0, 0.1], [0.1, 0.1, 0.3]],
    ],
)
def test_r0_of_several_groups_is_the_spectral_radius(contacts):
    true = np.abs(np.linalg.eigvals(contacts)).max() / 0.5
    assert groups(contacts).evaluate("R0") == pytest.approx(true, rel=1e-12)


def test_other_definitions_may_use_r0_and_a_paper_may_have_its_own():
    model = epidemic(SEIR, INFECTS, definitions={"R0": "b/g", "excess": "Rg - 1"}, name="Rg")
    assert model.evaluate("excess") == pytest.approx(250 / 33 - 1)
    assert model.notes[0].startswith("By the next-generation matrix at the disease-free state S")


def test_a_state_that_has_no_formula_is_given():
    ricker = {"S": "L*S*exp(-k*S) - m*S - b*S*I", "I": "b*S*I - g*I"}
    with pytest.raises(bk.InputError, match="under disease_free"):
        epidemic(ricker, {"I": "b*S*I"})
    model = epidemic(ricker, {"I": "b*S*I"}, disease_free={"S": "log(L/m)/k"})
    assert model.evaluate("R0") == pytest.approx(0.5 * np.log(100))


@pytest.mark.parametrize(
    ("equations", "new_infections", "more", "message"),
    [
        (SEIR, {"E": "b*S*I"}, {}, "I feeds the infection"),
        (SEIR, {"E": "-b*S*I", "I": 0}, {}, "its sign"),
        (SEIR, {"E": 0, "I": 0}, {}, "must die out"),
        (SEIR, {"X": "b*S*I"}, {}, "not a state"),
        (SEIR, {}, {}, "rate of new infections"),
        (SEIR, INFECTS, {"disease_free": {"S": 1, "R": 0}}, "no disease-free equilibrium"),
        (SEIR, INFECTS, {"name": "b"}, "has its own"),
        (SEIR, INFECTS, {"new_infection": {}}, "Did you mean"),
        (SEIR | {"R": "R0*I - R"}, INFECTS, {}, "cannot use it"),
        ({"S": "-b*S*I", "I": "b*S*I - g*I"}, {"I": "b*S*I"}, {}, "Nothing fixes S"),
        ({"S": "S*(S - 1)*(L - S)", "I": "b*S*I - g*I"}, {"I": "b*S*I"}, {}, "are 2 disease-free"),
    ],
)
def test_what_does_not_define_r0_is_refused(equations, new_infections, more, message):
    with pytest.raises(bk.InputError, match=f"In next_generation: .*{message}"):
        epidemic(equations, new_infections, **more)


def test_a_formula_in_states_needs_them():
    assert TREATMENT.evaluate("S*R0", {"S": 3}) == pytest.approx(5)
    with pytest.raises(bk.InputError, match="depends on S"):
        TREATMENT.with_start({"S": 1}).evaluate("S")


@pytest.mark.parametrize(("k", "direction"), [(0.05, "forward"), (2, "backward")])
@pytest.mark.parametrize("via", [None, "L", "g"])
def test_the_threshold_lies_at_one_whichever_parameter_is_varied(k, direction, via, tmp_path):
    model = TREATMENT.with_parameters({"k": k}).in_terms_of("R0", via)
    assert (via or "b") not in model.parameters and model.parameters["R0"] == pytest.approx(5 / 3)
    bk.bifurcation_diagram(model, {"R0": (0.6, 2)}, cycles=False).save(tmp_path / "R0.bifkit")
    diagram = bk.load_diagram(tmp_path / "R0.bifkit")
    assert values(diagram, "BP") == pytest.approx([1]) and diagram["BP1"].direction == direction


def test_a_range_that_a_definition_cannot_take_is_refused():
    # However small b00 is made, the second group alone gives R0 = 1.2.
    model = groups([[0.3, 0.9], [0.2, 0.6]]).in_terms_of("R0", "b00")
    model = model.with_domain(dict.fromkeys(model.states, (0, 1)))
    assert not bk.bifurcation_diagram(model, {"R0": (1.5, 3)}, cycles=False).points
    with pytest.raises(bk.InputError, match=r"only from about 1\.2"):
        bk.bifurcation_diagram(model, {"R0": (0.5, 3)})
    with pytest.raises(bk.InputError, match="cannot be what is asked"):
        bk.find_equilibria(model.with_parameters({"R0": 0.5}))
    with pytest.raises(bk.InputError, match="in_terms_of"):
        bk.bifurcation_diagram(TREATMENT, {"R0": (0.5, 3)})
    with pytest.raises(bk.InputError, match="depends on the state"):
        TREATMENT.in_terms_of("gain")


def test_any_definition_serves_as_the_axis():
    model = groups([[0.3, 0.9, 0.1], [0.2, 0.6, 0.8], [0.7, 0.1, 0.4]]).with_domain("non-negative")
    with pytest.raises(bk.InputError, match="against R0"):
        model.in_terms_of("R0", "b00")
    diagram = bk.bifurcation_diagram(model, {"g": (0.5, 3)}, cycles=False)
    ax = diagram.plot("x0", Figure().add_subplot(), against="R0")
    (marks,) = (line for line in ax.lines if line.get_gid() == "BP")
    assert marks.get_xdata() == pytest.approx([1]) and ax.get_xlabel() == r"$R_{\mathrm{0}}$"
    assert ax.get_xlim() == pytest.approx([model.evaluate("R0") / 6, model.evaluate("R0")])


def test_the_command_line(tmp_path, capsys):
    path = tmp_path / "sis.toml"
    path.write_text(
        '[equations]\nI = "b*I*(1 - I) - g*I"\n[parameters]\nb = 0.3\ng = 0.1\n'
        '[next_generation]\nnew_infections = { I = "b*I*(1 - I)" }\n'
    )

    def answer(*words):
        assert main([words[0], str(path), *words[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    (point,) = answer("diagram", "R0=0.5:2", "--via", "g")["points"]
    assert (point["parameters"], point["direction"]) == ({"R0": pytest.approx(1)}, "forward")
    assert answer("equilibria", "R0=4")["equilibria"][-1]["state"]["I"] == pytest.approx(0.75)
    assert answer("sensitivity")["results"][0]["indices"] == pytest.approx({"b": 1, "g": -1})
    (endemic,) = answer("sensitivity", "--of", "I")["results"]
    assert endemic["indices"] == pytest.approx({"b": 0.5, "g": -0.5})
    answer("diagram", "g=0.1:1", "--against", "R0", "--plot", str(tmp_path / "sis.png"))
    for words in (
        ["b=0.1:1", "--via", "g"],
        ["R0=1:2", "b=1", "g=1"],
        ["b=0:1", "--against", "R0"],
    ):
        assert main(["diagram", str(path), *words]) == 2
