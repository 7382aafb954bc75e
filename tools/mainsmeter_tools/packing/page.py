"""Builds the board's page.html from its source in the checkout's device/page: `make page`."""

import minify

from .build import PACKAGE

SOURCE = PACKAGE.with_name("page")
BUILT = PACKAGE / "_outputs/web/page.html"
# They share one scope. A constant is there only once its file has run, and `main` never ends.
_SCRIPTS = "text charts house tariff rows live period history summary csv main"


def built() -> bytes:
    def source(name: str) -> str:
        return (SOURCE / name).read_text("utf-8")

    script = "".join(source(f"{name}.js") for name in _SCRIPTS.split())
    # In a function, since the minifier shortens only such names as cannot be seen from outside.
    page = source("page.html").replace("</script>", f"(async () => {{{script}}})()</script>")
    page = page.replace("</style>", source("style.css") + "</style>")
    return str(minify.string("text/html", page)).encode()


if __name__ == "__main__":
    print(f"{BUILT}: {BUILT.write_bytes(built()):,} bytes")
