"""What holds for every public name."""

import inspect

import pytest

import strataloom as sl

PUBLIC = {name: getattr(sl, name) for name in sl.__all__ if callable(getattr(sl, name))}
PUBLIC["channel_reservoir"] = sl.datasets.channel_reservoir


def methods(value):
    members = inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else []
    own = [m for _, m in members if str(getattr(m, "__module__", "")).startswith("strataloom")]
    return [method for method in own if not method.__name__.startswith("_")]


def test_every_public_name_has_a_docstring_with_an_example():
    assert [name for name, value in PUBLIC.items() if ">>>" not in (value.__doc__ or "")] == []


def test_every_public_method_has_a_docstring():
    found = {method for value in PUBLIC.values() for method in methods(value)}
    assert sorted(method.__qualname__ for method in found if not inspect.getdoc(method)) == []


def test_no_public_call_swallows_unknown_keywords():
    calls = {call for value in PUBLIC.values() for call in (value, *methods(value))}
    open_ended = {
        call.__qualname__
        for call in calls
        if not (inspect.isclass(call) and issubclass(call, (Exception, sl.Stepper)))
        and any(p.kind == p.VAR_KEYWORD for p in inspect.signature(call).parameters.values())
    }
    # Grid.label takes attributes of any name; the next test covers the rest.
    forwarding = {"Frozen.replace", "Prior.simulate_to", "Prior.simulate_lazily"}
    assert open_ended == forwarding | {"Grid.label"}


def test_a_misspelt_keyword_is_an_error_where_keywords_are_passed_on(tmp_path):
    prior = sl.SGS(sl.Grid(4, 4), sl.Spherical(2))
    for call in (
        lambda: prior.replace(neighbors=8),
        lambda: prior.simulate_to(tmp_path / "models", 2, secundary=1),
        lambda: sl.EnsembleSmoother(None, None, None, None, None, iteration=3),
    ):
        with pytest.raises(TypeError, match="unexpected keyword"):
            call()


def test_users_text_is_escaped_in_a_notebook():
    table = {"x": [0.5, 1.5], "y": 0.5, "<script>": [1, 2]}
    page = sl.SGS(sl.Grid(2, 1), sl.Nugget(), table, "<script>")._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page
