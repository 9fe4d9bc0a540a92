"""The public interface as plain data. Under a release, this prints that release's snapshot.

python tests/promises/interface.py > tests/promises/released/COMMIT.json
"""

import importlib
import inspect
import json
import pkgutil

import rankgl


def interface():
    """Each public name, with its parameters if it can be called."""
    found = {}
    names = [info.name for info in pkgutil.iter_modules(rankgl.__path__) if info.name[0] != "_"]
    for module in [rankgl, *(importlib.import_module(f"rankgl.{name}") for name in names)]:
        for name in module.__all__:
            path, thing = f"{module.__name__}.{name}", getattr(module, name)
            found[path] = parameters(thing)
            if inspect.isclass(thing):
                found |= {f"{path}.{own}": parameters(member) for own, member in members(thing)}
    X, y, *_ = rankgl.datasets.make_regression(30, 20, random_state=0)
    searches = rankgl.RankRegressorCV(alphas=2), rankgl.RankElasticNetCV(alphas=2)
    for model in (rankgl.RankRegressor(), *searches):
        fitted = [name for name in vars(model.fit(X, y)) if name[0] != "_"]
        found |= {f"rankgl.{type(model).__name__}.{name}": None for name in fitted}
    return found


def members(cls):
    """The methods, properties and fields that rankgl itself gives to a class."""
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("rankgl"):
            own = dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
            yield from (item for item in own.items() if item[0][0] != "_" or item[0] == "__call__")


def parameters(thing):
    """Each parameter as ``name=default``, with a ``*`` before it if it is keyword-only."""
    if not (inspect.isfunction(thing) or inspect.isclass(thing)):
        return None
    if inspect.isclass(thing) and issubclass(thing, Warning):  # built in, so without a signature
        return None
    return [
        "*" * (each.kind == each.KEYWORD_ONLY)
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(thing).parameters.values()
    ]


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in sorted(interface().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
