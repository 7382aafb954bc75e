"""Making a function fail once."""


def fail_once(monkeypatch, owner, name, error, after):
    real, calls = getattr(owner, name), iter(range(1 << 30))

    def failing(*arguments):
        if next(calls) == after:
            raise error
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)
