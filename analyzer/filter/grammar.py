"""The syntax of a filter, and what is said when a text does not follow it."""

from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from analyzer.errors import FilterError

LONGEST = 1 << 16

_GRAMMAR = r"""
?start: any_of
?any_of: one_of (_OR one_of)*
?one_of: all_of (_XOR all_of)*
?all_of: test (_AND test)*
?test: _NOT test -> negation
     | "(" any_of ")"
     | term -> presence
     | term (OPERATOR term)+ -> comparison
     | term _IN members -> membership
     | term _NOT _IN members -> exclusion

?term: atom | term AMPERSAND atom -> mask
?atom: WORD | STRING
     | WORD "(" term ")" -> call
     | atom "[" (WORD | STRING) "]" -> part
members: "{" member (","? member)* "}"
member: (WORD | STRING) (_TO (WORD | STRING))?

_OR.2: /\|\||or\b/i
_XOR.2: /\^\^|xor\b/i
_AND.2: /&&|and\b/i
_NOT.2: /!(?!=)|not\b/i
_IN.2: /in\b(?![.-])/i
_TO: ".."
OPERATOR.2: /===|!==|==|!=|<=|>=|<|>|~|(eq|ne|gt|lt|ge|le|all_eq|any_eq|all_ne|any_ne|contains|matches)\b/i
AMPERSAND: /&(?!&)/
WORD: /[\w:+\-]+(\.[\w:+\-]+)*/
STRING.2: /r?"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/
%ignore /\s+/
"""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def parse(text: str) -> Tree[Token]:
    if len(text) > LONGEST:
        raise FilterError(f"a filter has at most {LONGEST} characters", LONGEST, text)
    try:
        return _parser().parse(text)
    except UnexpectedCharacters as error:
        hints = {"=": "compare with ==", "|": "write || or or", '"': "this text has no closing quote"}
        cause = hints.get(error.char, f"{error.char!r} is not expected here")
        raise FilterError(cause, (error.pos_in_stream or 0) + 1, text) from None
    except UnexpectedToken as error:
        ended = error.token.type == "$END"
        found = "the filter ends" if ended else f"{error.token.value!r} stands"
        column = len(text.rstrip()) + 1 if ended else (error.token.start_pos or 0) + 1
        raise FilterError(
            f"{found} where {_wanted(error.accepts or error.expected)} should be", column, text
        ) from None


def _wanted(accepted: set[str]) -> str:
    for token, words in (
        ("RBRACE", "a value or }"),
        ("WORD", "a field or value"),
        ("LBRACE", "{"),
        ("RSQB", "]"),
    ):
        if token in accepted:
            return words
    return "an operator or )" if "RPAR" in accepted else "an operator"
