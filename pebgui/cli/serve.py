"""`pebgui serve`: run a depot without a window."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pebgui.app.process import without_collections
from pebgui.cli.common import DbOption, JsonOption, emit
from pebgui.cli.window import DemoOption, SpeedOption, YardDemoOption, chosen_store
from pebgui.domain.errors import InputError
from pebgui.domain.service import ServiceStatus, is_exposed, read_pem


def serve(
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Of the API and the board. Default: on loopback."),
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve TLS with this PEM certificate.")
    ] = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its key, if in a file of its own.")
    ] = None,
    speed: SpeedOption = 30.0,
    demo: DemoOption = False,
    demo_yard: YardDemoOption = False,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the depot without a window, for windows to attach to, with the API and the yard board."""
    if key and not certificate:
        raise InputError("--key goes with --certificate.")
    tls_pem = read_pem(*filter(None, (certificate, key)))
    with without_collections():
        from pebgui.app import serving

        store = chosen_store(db, demo, demo_yard)

    def announce(status: ServiceStatus) -> None:
        board_token_file = status.token_file.with_stem("board")
        document = {
            "url": status.url,
            "token_file": status.token_file,
            "board_token_file": board_token_file,
            "db": store.path,
            "pid": status.pid,
        }
        text = (
            f"Serving {store.path} at {status.url}, until Ctrl+C or End control.\n"
            f"The API's token is in {status.token_file}\n"
            f"The yard board is at /board?token= and the token in {board_token_file}"
        )
        emit(document, text, as_json)
        exposed = ["Without TLS, others on the network can read the tokens."]
        for problem in (*status.problems, *exposed * is_exposed(status.url)):
            print(f"pebgui: {problem}", file=sys.stderr, flush=True)

    serving.serve(store, speed, listen, tls_pem, announce)
