"""The verdict: does this flare oscillate?"""

from typing import TYPE_CHECKING, Any

from atais.analysis.qpp.storage import Verdict, load_verdict, write_verdict

if TYPE_CHECKING:
    from atais.analysis.qpp.judging import judge

__all__ = ["Verdict", "judge", "load_verdict", "write_verdict"]


def __getattr__(name: str) -> Any:
    # Reading a verdict should not load the kernels.
    if name != "judge":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from atais.analysis.qpp.judging import judge

    return judge
