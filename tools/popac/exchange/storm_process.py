"""Has Storm build the chain of a PRISM or JANI model, in exact arithmetic. This module runs as a process of its own.

Storm prints to standard output, cannot be interrupted and may abort, and none of that must happen to popac's process.
The one argument is a folder with `request.json`. The process writes `reply.json` there, and on success `chain.drn`.
"""

import ctypes
import importlib
import json
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

REQUEST, REPLY, CHAIN = "request.json", "reply.json", "chain.drn"
_SET_SIGNAL_AT_DEATH_OF_PARENT = 1  # PR_SET_PDEATHSIG
_OUT_OF_BOUNDS = "out_of_bounds"
# With just one property, Storm stops exploring at that property's target. These two keep the chain whole.
_FILLERS = "P=? [F false]; P=? [G true]"


class _CannotBuild(Exception):
    """The chain cannot be built. The exception's argument is the reply for popac."""


def main(folder: Path) -> None:
    request = json.loads((folder / REQUEST).read_text("utf-8"))
    stormpy = importlib.import_module("stormpy")
    _confine(request["most_bytes"])
    try:
        reply = _build(stormpy, request, folder)
    except _CannotBuild as rejection:
        reply = rejection.args[0]
    except MemoryError:
        reply = {"problem": "memory"}
    except Exception as error:
        reply = {"problem": "storm", "text": f"{error}"}
    (folder / REPLY).write_text(json.dumps(reply), "utf-8")


def _confine(most_bytes: int | None) -> None:
    """On Linux, this process gets a limit on memory, and ends when popac's process is killed."""
    if sys.platform != "linux":
        return
    import resource

    ctypes.CDLL(None).prctl(_SET_SIGNAL_AT_DEATH_OF_PARENT, signal.SIGKILL)
    if most_bytes:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


def _build(stormpy: Any, request: dict[str, Any], folder: Path) -> dict[str, Any]:
    path = f"{folder / request['model']}"
    if request["format"] == "jani":
        model, _ = stormpy.parse_jani_model(path, property_filter=[])
        labels = [variable.name for variable in model.global_variables if variable.is_transient]
    else:
        model = stormpy.parse_prism_program(path, prism_compatibility=True, simplify=False)
        labels = [label.name for label in model.labels]
    if model.model_type.name != "DTMC":
        raise _CannotBuild({"problem": "type", "text": model.model_type.name})

    labels += ["init", "deadlock"]
    expressions = [atom for atom in request["atoms"] if atom not in labels]
    properties = [_property_for(stormpy, atom, model, labels) for atom in expressions]
    properties += stormpy.parse_properties(_FILLERS)
    model, properties = stormpy.instantiate_constants(model, _definitions(model, request["constants"]), properties)

    chain = _chain_of(stormpy, model, properties, is_prism=request["format"] == "prism")
    built_labels = set(chain.labeling.get_labels())
    if chain.nr_states > request["most_states"]:
        raise _CannotBuild({"problem": "states"})
    stormpy.io.export_to_drn(chain, f"{folder / CHAIN}")

    # Storm names the label of an expression by its own spelling of that expression.
    spellings = [f"{each.get_raw_formula().subformula.subformula}" for each in properties[: len(expressions)]]
    return {
        "version": stormpy.__version__,
        "labels": [label for label in labels if label in built_labels],
        "spellings": dict(zip(expressions, spellings, strict=True)),
        "built_labels": sorted(built_labels),
    }


def _chain_of(stormpy: Any, model: Any, properties: list[Any], is_prism: bool) -> Any:
    options = stormpy.BuilderOptions(properties, model)
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    # Without these checks, Storm lets a variable leave its range in silence.
    options.set_exploration_checks()
    try:
        return stormpy.build_model[stormpy.Rational](model, options=options)
    except RuntimeError as error:
        if not (is_prism and "sum to one" in f"{error}"):
            raise
    # The checks also refuse rounded probabilities, which popac normalises. For a PRISM model, but not for a JANI
    # model, Storm has a second way to notice a variable that leaves its range.
    options.set_exploration_checks(False)
    options.set_add_out_of_bounds_state()
    chain = stormpy.build_model[stormpy.Rational](model, options=options)
    if chain.labeling.contains_label(_OUT_OF_BOUNDS) and list(chain.labeling.get_states(_OUT_OF_BOUNDS)):
        raise _CannotBuild({"problem": "storm", "text": "an update leads to an out-of-bounds value of a variable"})
    return chain


def _property_for(stormpy: Any, atom: str, model: Any, labels: list[str]) -> Any:
    """A property that has the atom as its target. popac writes an unquoted comparison with `==`."""
    with suppress(RuntimeError, ValueError):
        (parsed,) = stormpy.parse_properties(f"P=? [F ({atom.replace('==', '=')})]", model)
        target = parsed.get_raw_formula().subformula.subformula
        if isinstance(target, stormpy.logic.AtomicExpressionFormula | stormpy.logic.BooleanLiteralFormula):
            return parsed
    raise _CannotBuild({"problem": "atom", "text": atom, "names": labels})


def _definitions(model: Any, given: dict[str, str]) -> str:
    """The values of the constants that the model leaves open, as Storm reads them."""
    open_constants = {constant.name: constant for constant in model.constants if not constant.defined}
    for name in given:
        if name not in open_constants:
            is_defined = any(constant.name == name for constant in model.constants)
            raise _CannotBuild(
                {"problem": "defined" if is_defined else "constant", "text": name, "names": [*open_constants]}
            )
    if missing := [name for name in open_constants if name not in given]:
        raise _CannotBuild({"problem": "missing", "names": missing})
    definitions = []
    for name, value in given.items():
        constant_type = open_constants[name].type
        if constant_type.is_boolean and value in ("0", "1"):
            definitions.append(f"{name}={'true' if value == '1' else 'false'}")
        elif constant_type.is_boolean or (constant_type.is_integer and "/" in value):
            wanted = "true or false" if constant_type.is_boolean else "an integer"
            raise _CannotBuild({"problem": "storm", "text": f"the constant `{name}` must be {wanted}, not {value}"})
        else:
            definitions.append(f"{name}={value}")
    return ",".join(definitions)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
