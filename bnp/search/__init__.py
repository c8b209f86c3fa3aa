"""One search for every tree. To follow it, read in this order:

- `node` has the open node and the protocol of a node solver.
- `frontier` holds the open nodes, and passes them through a node solver.
- `driver` does that under rising `cutoffs`, here or through a `crew` of `threads` or a `cluster`.
  Each of those has a `worker`, and on a cluster a `host` that builds it.
- `schedule` lets several searches and heuristics take turns.
- A solve's `session` keeps the searches in a `checkpoint`, with its `encoding` and `identity`.
"""

from bnp.search.driver import explore
from bnp.search.node import NodeSolver, OpenNode
from bnp.search.session import Memo

__all__ = ["Memo", "NodeSolver", "OpenNode", "explore"]
