"""Ways to call on a lemma."""


class Lemma:
    pass
