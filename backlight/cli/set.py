"""`backlight set`: change a running daemon's light."""

from typing import Annotated
from urllib.parse import quote

import typer

from backlight.cli.common.daemon_options import TokenFile, Url
from backlight.cli.common.options import AsJson
from backlight.daemon.address import DEFAULT, read_address, read_token
from controller.values import StrobeMode


def command(
    brightness: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="Of the rated luminance: 40% or 0.4.")
    ] = None,
    white: Annotated[
        str | None, typer.Option("--white", metavar="WHITE", help="6500K, 5000K+0.003, D65 or x,y.")
    ] = None,
    fade: Annotated[float, typer.Option(metavar="SECONDS", help="How long to take.")] = 0.0,
    on: Annotated[bool | None, typer.Option("--on/--off", help="Switch the light.")] = None,
    auto: Annotated[
        bool | None, typer.Option("--auto/--manual", help="Follow the room's light, or not.")
    ] = None,
    reset_auto: Annotated[
        bool, typer.Option("--reset-auto", help="Forget the brightness set by hand in --auto.")
    ] = False,
    white_share: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Of the luminance, from white LEDs.")
    ] = None,
    strobe: Annotated[
        StrobeMode | None,
        typer.Option(help="Follow vsync. Flashing light can harm photosensitive people."),
    ] = None,
    persistence: Annotated[
        str | None, typer.Option(metavar="SHARE", help="The lit share of a strobe's frame.")
    ] = None,
    strobe_delay: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="From vsync to the light.")
    ] = None,
    preset: Annotated[str | None, typer.Option(metavar="NAME", help="Recall a preset.")] = None,
    save_preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Save the light, after any change, by this name."),
    ] = None,
    delete_preset: Annotated[str | None, typer.Option(metavar="NAME", help="Delete one.")] = None,
    url: Url = DEFAULT,
    token_file: TokenFile = None,
    as_json: AsJson = False,
) -> None:
    """Change a running daemon's light."""
    from backlight.daemon.http.client import ask, read_status
    from backlight.daemon.setting import read_change, read_fraction
    from backlight.daemon.state.presets import match_name
    from backlight.daemon.status_text import describe_change
    from boards.errors import InputError

    given = {
        "brightness": None if brightness is None else read_fraction(brightness, "--brightness"),
        "white": white,
        "on": on,
        "auto": auto,
        "auto_shift": 1.0 if reset_auto else None,
        "preset": preset,
        "strobe": strobe,
        "persistence": None if persistence is None else read_fraction(persistence, "--persistence"),
        "strobe_delay_s": strobe_delay,
        "white_share": None if white_share is None else read_fraction(white_share, "--white-share"),
    }
    document = {key: value for key, value in given.items() if value is not None}
    if not (document or save_preset or delete_preset):
        raise InputError("Nothing to set. Give --brightness, --white, --preset, --on or --off.")
    change = read_change(document | {"fade_s": fade})
    daemon, body, said = (read_address(url, "--url"), read_token(token_file)), b"", []
    if document:
        body = ask(*daemon, change)
        said.append(describe_change(read_status(body)))
    for method, name, done in (("PUT", save_preset, "Saved"), ("DELETE", delete_preset, "Deleted")):
        if name:
            if method == "PUT" and match_name(name, read_status(ask(*daemon)).presets):
                done = "Replaced"
            body = ask(
                *daemon, route=(method, f"/api/v1/presets/{quote(name, '', errors='replace')}")
            )
            said.append(f"{done} preset '{name}'.")
    print(body.decode().strip() if as_json else "\n".join(said))
