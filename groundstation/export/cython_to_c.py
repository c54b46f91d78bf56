"""Translates the core's kernels from Cython to C99 in float32, operation for operation.

The exported C therefore cannot drift from what the lanes run, and a new kernel needs nothing here. It knows
only the plain subset of Cython that the kernels are written in, and raises ValueError for the rest.
"""

import ast
import re
import textwrap
import unicodedata
from collections.abc import Container, Iterable, Iterator

WIDTH = 100

_TYPES = {"real": "float", "bint": "int"}
_CONSTANTS = {"NAN": "(float)NAN", "M_SQRT1_2": "0.70710678f"}
_OPERATORS: dict[type, tuple[str, int]] = {  # each with its precedence
    ast.Mult: ("*", 6),
    ast.Div: ("/", 6),
    ast.Add: ("+", 5),
    ast.Sub: ("-", 5),
    ast.Lt: ("<", 4),
    ast.LtE: ("<=", 4),
    ast.Gt: (">", 4),
    ast.GtE: (">=", 4),
    ast.BitAnd: ("&&", 2),  # between comparisons, where the kernels avoid a branch
    ast.And: ("&&", 2),
    ast.Or: ("||", 1),
}
_UNARY = 7
_IN_ASCII = str.maketrans(
    {"§": "Section ", "×": "cross", "°": " degrees", "²": "^2", "ᵀ": "^T", "∓": "-/+", "√": "sqrt "}
    | {"⁻": "^-", "θ": "theta", "ψ": "psi", "ε": "epsilon"}
)


def translate(source: str, wanted: Iterable[str]) -> dict[str, str]:
    """The C of the `wanted` functions and of all that they need, in the order of the source.

    It counts on the macro DCM_INLINE, and on functions `dcm_vec3` and `dcm_mat3` that build those structs.
    """
    blocks = {
        match[1]: match[0]
        for match in re.finditer(r"^cdef (?:struct|inline \w+) (\w+)[(:].*\n(?:(?: .*)?\n)*", source, re.M)
    }
    found: dict[str, str] = {}
    waiting = list(wanted)
    while waiting:
        if (name := waiting.pop()) not in found:
            block = _Block(blocks[name], blocks)
            found[name] = block.in_c()
            waiting += block.uses & blocks.keys()
    return {name: found[name] for name in blocks if name in found}


def c_name(name: str) -> str:
    """Of a function or a struct. The firmware that it is pasted into may have its own `dot` and `Vec3`."""
    return f"Dcm{name}" if name[0].isupper() else f"dcm_{name}"


def comment(text: str, indent: str = "") -> str:
    """In ASCII, which every toolchain reads."""
    text = (
        unicodedata.normalize("NFKD", text.replace("⁻ᵀ", "⁻T").translate(_IN_ASCII))
        .encode("ascii", "ignore")
        .decode()
    )
    paragraphs = (textwrap.wrap(part, WIDTH - 6 - len(indent)) for part in text.split("\n\n"))
    body = f"\n{indent} *\n{indent} * ".join(f"\n{indent} * ".join(lines) for lines in paragraphs)
    return f"{indent}/* {body} */"


class _Block:
    """One function or struct. It is rewritten line for line as annotated Python, which `ast` can read."""

    def __init__(self, source: str, translated: Container[str]) -> None:
        self._lines, self._translated = source.splitlines(), translated
        python = re.sub(r"<(?:real|float)>", "", source)  # every number becomes a float32 anyway
        python = re.sub(r"^cdef struct ", "class ", python)
        python = re.sub(r"^cdef inline (\w+) (\w+)\((.*)\).*:", _python_signature, python)
        pattern = r"^( +)(\w+) (.*)" if python.startswith("class") else r"^( +)cdef (\w+) (.*)"
        self._tree = ast.parse(re.sub(pattern, _python_declarations, python, flags=re.M)).body[0]
        self.uses: set[str] = set()  # every name that `in_c` has met
        self._commented: set[int] = set()

    def in_c(self) -> str:
        tree = self._tree
        assert isinstance(tree, ast.FunctionDef | ast.ClassDef)
        text = ast.get_docstring(tree)
        body = self._statements(tree.body[bool(text) :], "    ")
        if isinstance(tree, ast.ClassDef):
            lines = ["typedef struct {", *body, f"}} {c_name(tree.name)};"]
        else:
            arguments = ", ".join(f"{self._type(arg.annotation)} {arg.arg}" for arg in tree.args.args)
            head = f"DCM_INLINE {self._type(tree.returns)} {c_name(tree.name)}({arguments or 'void'})"
            lines = [head, "{", *body, "}"]
        return "\n".join([comment(text), *lines] if text else lines)

    def _type(self, node: ast.expr | None) -> str:
        name = self._expression(node)
        return _TYPES.get(name, name)

    def _statements(self, nodes: list[ast.stmt], indent: str) -> list[str]:
        return [line for node in nodes for line in (*self._comments(node, indent), *self._code(node, indent))]

    def _comments(self, node: ast.stmt, indent: str) -> Iterator[str]:
        """The one on the line above a statement, and the one at the end of its own."""
        for number, pattern in (node.lineno - 2, r"\s*# (.*)"), (node.lineno - 1, r".*\S  # (.*)"):
            if number not in self._commented and (match := re.match(pattern, self._lines[number])):
                self._commented.add(number)
                yield comment(match[1], indent)

    def _code(self, node: ast.stmt, indent: str) -> list[str]:
        inner = indent + "    "
        match node:
            case ast.AnnAssign(target=name, annotation=kind, value=None):
                return [f"{indent}{self._type(kind)} {self._expression(name)};"]
            case ast.AnnAssign(target=name, annotation=kind, value=value):
                return self._line(f"{indent}{self._type(kind)} {self._expression(name)} = ", value)
            case ast.Assign(targets=[name], value=value):
                return self._line(f"{indent}{self._expression(name)} = ", value)
            case ast.Return(value=value):
                return self._line(f"{indent}return ", value)
            case ast.Break():
                return [f"{indent}break;"]
            case ast.For(ast.Name("_"), ast.Call(ast.Name("range"), [ast.Constant(int(count))]), body):
                head = f"{indent}for (int i = 0; i < {count}; i++) {{"
                return [head, *self._statements(body, inner), indent + "}"]
            case ast.If(test=test, body=body, orelse=otherwise):
                lines = [f"{indent}if ({self._expression(test)}) {{", *self._statements(body, inner)]
                if len(otherwise) == 1 and isinstance(otherwise[0], ast.If):
                    first, *rest = self._code(otherwise[0], indent)
                    return [*lines, f"{indent}}} else {first.lstrip()}", *rest]
                if otherwise:
                    lines += [indent + "} else {", *self._statements(otherwise, inner)]
                return [*lines, indent + "}"]
        raise ValueError(f"this cannot be translated to C: {ast.unparse(node)}")

    def _line(self, start: str, value: ast.expr | None) -> list[str]:
        """A call that is too long for one line gets one for each argument."""
        line = f"{start}{self._expression(value)};"
        if len(line) <= WIDTH or not isinstance(value, ast.Call):
            return [line]
        start += line[len(start) :].partition("(")[0] + "("
        return (start + f",\n{' ' * len(start)}".join(map(self._expression, value.args)) + ");").splitlines()

    def _expression(self, node: ast.expr | None, least: int = 0) -> str:
        """In brackets if its precedence is under `least`."""
        text, precedence = self._bare(node)
        return f"({text})" if precedence < least else text

    def _bare(self, node: ast.expr | None) -> tuple[str, int]:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return f"{float(number)}f", _UNARY
            case ast.Name(id=name):
                self.uses.add(name)
                return c_name(name) if name in self._translated else _CONSTANTS.get(name, name), _UNARY
            case ast.Attribute(value=owner, attr=field):
                return f"{self._expression(owner)}.{field}", _UNARY
            case ast.Call(func=ast.Name(id=name), args=arguments):
                self.uses.add(name)
                # A struct is built by a function of its name in lower case.
                function = c_name(name.lower()) if name in self._translated else name
                return f"{function}({', '.join(map(self._expression, arguments))})", _UNARY
            case ast.UnaryOp(op=ast.USub() | ast.Not() as operator, operand=operand):
                sign = "-" if isinstance(operator, ast.USub) else "!"
                return sign + self._expression(operand, _UNARY), _UNARY
            case ast.IfExp(test=test, body=body) if ast.unparse(test) == "sizeof(real) == sizeof(float)":
                return self._bare(body)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                return "{} ? {} : {}".format(*(self._expression(x, 1) for x in (test, body, otherwise))), 0
            case (
                ast.BinOp(left, operator, right)
                | ast.Compare(left, [operator], [right])
                | ast.BoolOp(operator, [left, right])
            ) if type(operator) in _OPERATORS:
                # Brackets on the right are kept even around a sum, since they decide the rounding.
                sign, level = _OPERATORS[type(operator)]
                first = self._expression(left, max(level, 3))
                return f"{first} {sign} {self._expression(right, max(level + 1, 3))}", level
        raise ValueError(f"this cannot be translated to C: {node and ast.unparse(node)}")


def _python_signature(match: re.Match[str]) -> str:
    arguments = re.sub(r"(\w+) (\w+)", r"\2: \1", match[3])
    return f"def {match[2]}({arguments}) -> {match[1]}:"


def _python_declarations(match: re.Match[str]) -> str:
    """`cdef real a = 1, b` becomes `a: real = 1; b: real`."""
    indent, kind, rest = match.groups()
    parts, depth = [""], 0
    for character in rest.partition("#")[0]:
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return indent + "; ".join(re.sub(r"^\s*(\w+)", rf"\1: {kind}", part) for part in parts)
