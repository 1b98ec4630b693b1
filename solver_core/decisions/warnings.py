"""What an answer says about a decision beside its numbers."""

from solver_core.ambiguity.build import Ambiguity
from solver_core.ambiguity.protocol import Scenario
from solver_core.arrays import FloatArray
from solver_core.control import Status
from solver_core.notices import Notice


def traps_avoided(ambiguity: Ambiguity, scenario: Scenario, loss: FloatArray) -> tuple[Notice, ...]:
    """Judge the decision passed over: the chosen one may look sound only by feeding a trap."""
    return tuple(
        Notice(
            "trap_drives_choice",
            "This choice may only be a hedge against thin data. For the choice that is best with "
            f"no caution, {notice.message[0].lower()}{notice.message[1:]}",
        )
        for notice in ambiguity.warnings_for(loss, scenario)
        if notice.code in ("trap", "empty_bound")
    )


def unfinished(status: Status, what_is_known: str) -> tuple[Notice, ...]:
    """The warning for a search that stopped at a limit."""
    if status == "converged":
        return ()
    option = "time_limit" if status == "time_limit" else "max_iterations"
    message = f"The search stopped early, with the best it had. {what_is_known}"
    return (Notice("search_unfinished", f"{message} Raise {option} to finish it."),)
