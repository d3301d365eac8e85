"""The page's cells. marimo runs a cell again whenever something that it uses has changed."""

from typing import Any

import marimo

app = marimo.App(width="medium", app_title="simrel explorer")


@app.cell
def _() -> Any:
    import marimo as mo

    from simrel.model.errors import SimrelError
    from validation.explorer import views

    return SimrelError, mo, views


@app.cell
def _(mo: Any, views: Any) -> Any:
    menu = mo.ui.dropdown(list(views.MODELS), value=next(iter(views.MODELS)), label="Model", allow_select_none=False)
    return (menu,)


@app.cell
def _(menu: Any, mo: Any, views: Any) -> Any:
    base = views.MODELS[menu.value]
    sliders = mo.ui.dictionary(
        {
            name: mo.ui.slider(
                steps=views.stops(base, name), value=base.parameters[name], debounce=True, show_value=True
            )
            for name in base.bounds
        }
    )
    button = mo.ui.run_button(label="Simulate")
    _controls = [
        mo.hstack([mo.Html(views.text(name, "code")), slider], justify="start") for name, slider in sliders.items()
    ]
    _none = mo.Html(views.text("No parameter has both a min and a max, so there are no sliders."))
    mo.output.replace(
        mo.vstack(
            [
                mo.Html(views.text(base.name, "h1").replace("<h1>", '<h1 style="font-size:1.6rem">')),
                mo.Html(views.text(base.description)),
                mo.hstack([menu, button], justify="start", wrap=True),
                mo.hstack(_controls or [_none], justify="start", wrap=True, gap=1),
            ]
        )
    )
    return base, button, sliders


@app.cell
def _(SimrelError: Any, base: Any, button: Any, mo: Any, sliders: Any, views: Any) -> Any:
    try:
        model = base.with_parameters(sliders.value)
        rows = views.exact(model)
        if button.value:
            with mo.status.spinner("Simulating"):
                rows = views.with_intervals(model, rows)
    except SimrelError as _error:
        mo.stop(True, mo.Html(views.text(str(_error), "pre")))
    mo.output.replace(mo.Html(views.numbers(model, rows)))
    return model, rows


@app.cell
def _(mo: Any, model: Any, rows: Any, views: Any) -> None:
    mo.output.replace(mo.Html(views.charts(model, rows)))


@app.cell
def _(mo: Any, model: Any, views: Any) -> None:
    mo.output.replace(mo.Html(views.path(model)))
