"""The paper's sum-of-squares lemmas, as checked derivations with explicit constants."""

from sosproofs.lemmas.chain import AverageBound, chain_on_data
from sosproofs.lemmas.hurwitz import am_gm
from sosproofs.lemmas.lemma import Lemma
from sosproofs.lemmas.sums import marcinkiewicz_zygmund

__all__ = ["AverageBound", "Lemma", "am_gm", "chain_on_data", "marcinkiewicz_zygmund"]
