"""Rules a carton set out by dual-feasible functions, and by how many units of each item its cartons hold."""

from cartonist.kernels.proof.exact import FITS, NO_FIT, UNKNOWN
from cartonist.solvers.auto.stage import Phase, Stage, Turn


class Bounds(Stage):
    name, label, phase = "bounds", "", Phase.PROVE

    def suits(self, turn: Turn) -> bool:
        return turn.record.visits == 0 and not turn.record.fits

    def run(self, turn: Turn) -> None:
        state = self.state
        verdict = NO_FIT if state.prover.is_too_small(turn.carton_set) else UNKNOWN
        if verdict == UNKNOWN and not state.has_exact_search:
            # The first steps of the exact search are stronger bounds. What it may pack in them is not used.
            work = turn.work * state.prover.share_of_work
            verdict, _ = state.prover.check(turn.carton_set, work)
            turn.record.fits = verdict == FITS
            turn.counted += work if verdict == UNKNOWN else 0
        if verdict == NO_FIT:
            state.open_sets.rule_out(turn.carton_set)

    def warm_up(self) -> None:
        self.state.prover.warm_up()
