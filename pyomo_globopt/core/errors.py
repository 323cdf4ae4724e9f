"""How the layers below the plugin turn a model down."""


class Mismatch(Exception):
    """The model is outside a solver's class. The text names the component that puts it there.

    The text is a clause with no full stop: "row mix[2] has a product of variables".
    """


class Refusal(Mismatch):
    """The model is of the solver's class but beyond it, and must not go to HiGHS unasked."""
