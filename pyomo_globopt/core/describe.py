"""Write a graph node as a formula in the user's names, for messages."""

from .graph import TESTS, Graph
from .names import Names

_DEPTH = 6  # of nesting: more would not fit on a line of a message
_TERMS = 6  # of a sum, likewise
_RELATIONS = dict(zip(TESTS, ("<=", "<", "=="), strict=True))


def describe(graph: Graph, node: int, names: Names, width: int = 80) -> str:
    """Return the formula, with dots for what lies too deep or does not fit in `width`."""

    def operand(index: int, depth: int) -> str:
        text = write(index, depth)
        compound = graph[index].op in ("sum", "mul", "div", "pow", "powv")
        return f"({text})" if compound or text.startswith("-") else text

    def factor(index: int, depth: int) -> str:
        return operand(index, depth) if graph[index].op in ("sum", "div") else write(index, depth)

    def write(index: int, depth: int) -> str:
        op, args, value, weights = graph[index]
        if op == "var":
            return names.variable(int(value))
        if op == "const":
            return f"{value:g}"
        if depth == 0:
            return "..."
        depth -= 1
        if op == "sum":
            parts = [
                {1.0: "", -1.0: "-"}.get(weight, f"{weight:g}*") + factor(arg, depth)
                for arg, weight in zip(args[:_TERMS], weights, strict=False)
            ]
            if len(args) > _TERMS:
                parts.append("...")
            if value:
                parts.append(f"{value:g}")
            return " + ".join(parts).replace(" + -", " - ")
        if op == "mul":
            return f"{factor(args[0], depth)}*{factor(args[1], depth)}"
        if op == "div":
            return f"{factor(args[0], depth)}/{operand(args[1], depth)}"
        if op in ("pow", "powv"):
            exponent = f"{value:g}" if op == "pow" else operand(args[1], depth)
            return f"{operand(args[0], depth)}**{exponent}"
        inner = [write(arg, depth) for arg in args[:_TERMS]]
        if op in TESTS:
            return f"({inner[1]} if {inner[0]} {_RELATIONS[op]} 0 else {inner[2]})"
        return f"{op}({', '.join(inner)})"

    text = write(node, _DEPTH)
    return text if len(text) <= width else text[: width - 3] + "..."
