"""`cartonist parts`."""

from importlib.util import find_spec

NAME_WIDTH = 16


def parts() -> None:
    """List the parts that can be named. They are solvers, observations, constraints, networks and more."""
    from cartonist import plugins
    from cartonist.settings.parts import Part
    from cartonist.solvers.base import SolverSettings

    kinds: list[type[Part]] = [
        SolverSettings,
        plugins.Observation,
        plugins.Constraint,
        plugins.Reward,
        plugins.Generator,
    ]
    if find_spec("torch"):
        kinds += [plugins.Algorithm, plugins.Network, plugins.Callback]
    for kind in kinds:
        print(f"{kind.noun.capitalize()}s" + ("" if kind.known() else "\n  None is loaded."))
        for name, part in sorted(kind.known().items()):
            print(f"  {name:<{NAME_WIDTH}} {(part.__doc__ or '').strip().partition(chr(10))[0]}")
            if settings := [key for key in part.model_fields if key != kind.key]:
                print(f"  {'':<{NAME_WIDTH}} Settings: {', '.join(settings)}")
