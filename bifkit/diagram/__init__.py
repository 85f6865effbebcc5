"""The whole diagram: exploration branch by branch, and the results that users hold."""
