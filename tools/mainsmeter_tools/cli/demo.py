from typing import Annotated

import typer

from mainsmeter_tools.errors import UserError

from .options import Config


def demo(
    web: Annotated[
        bool, typer.Option("--web", help="Serve the meter's page, with some weeks of history.")
    ] = False,
    web_port: Annotated[int, typer.Option(min=1, max=65535, help="The port for --web.")] = 8080,
    publish: Annotated[
        bool, typer.Option("--publish", help="Feed the broker in --config until Ctrl-C.")
    ] = False,
    config: Config = None,
) -> None:
    """Measure a simulated house with the real device code. Needs no board."""
    if publish and web:
        raise UserError("--publish and --web each have a house of their own; give only one")
    if publish and not config:
        raise UserError('--publish and --config go together; the file needs "mqtt" in it')
    if config and not (publish or web):
        raise UserError("--publish and --config go together; or add --web for that house's page")
    if config and publish:
        from mainsmeter_tools.commands.demo.publish import publish as publish_house

        publish_house(config)
    elif web:
        from mainsmeter_tools.commands.demo.web import serve

        serve(web_port, config)
    else:
        from mainsmeter_tools.commands.demo.story import tell

        tell()
