"""What expectations, totals and counts mean in Rocq, and the lemmas that the steps cite."""

import math

from certificates.derivations import Place, Symbol, moment_of_independent_sum, moment_of_total
from sosproofs.exports.rocq.derivations.terms import Printer

DEFINITIONS = """\
(* The statements below use these definitions. Any distribution on finitely many outcomes is an expectation, and
   finitely many moments of any other distribution are those of such a one. X0, X1, ... are independent outcomes. *)
Record expectation {Outcome : Type} (E : (Outcome -> R) -> R) : Prop := {
  some_outcome : inhabited Outcome;
  mean_const : forall c, E (fun _ => c) = c;
  mean_linear : forall c f g, E (fun X => c * f X + g X) = c * E f + E g;
  mean_le : forall f g, (forall X, f X <= g X) -> E f <= E g;
  mean_lt : forall f g, (forall X, f X < g X) -> E f < E g
}.

(* total E n y f is the expectation of f (y X1 + ... + y Xn). *)
Fixpoint sum_of {Outcome : Type} (E : (Outcome -> R) -> R) (n : nat) (y : Outcome -> R) (f : R -> R) : R :=
  match n with O => f 0 | S m => E (fun X => sum_of E m y (fun s => f (y X + s))) end.
Definition total {Outcome : Type} (E : (Outcome -> R) -> R) (n : positive) := sum_of E (Pos.to_nat n).
Definition real (n : positive) : R := IZR (Zpos n).

Fixpoint gaussian_moment (j : nat) : R :=
  match j with O => 1 | S O => 0 | S (S i) => INR (S i) * gaussian_moment i end."""

SUM_DEFINITIONS = """\
(* index n has exactly n elements, and sum and mean run over them all. An array is a function of its indices. *)
Fixpoint positions (m : nat) : Type := match m with O => Empty_set | S k => option (positions k) end.
Definition here m : positions (S m) := None.
Definition next m (i : positions m) : positions (S m) := Some i.
Fixpoint add_up (m : nat) : (positions m -> R) -> R :=
  match m with O => fun _ => 0 | S k => fun f => f (here k) + add_up k (fun i => f (next k i)) end.
Definition index (n : positive) := positions (Pos.to_nat n).
Definition sum (n : positive) (f : index n -> R) : R := add_up _ f.
Definition mean (n : positive) (f : index n -> R) : R := / real n * sum n f.

(* independent E n y f is the expectation of f (y 1 X1 + ... + y n Xn). *)
Fixpoint sum_apart {Outcome : Type} (E : (Outcome -> R) -> R) m : (positions m -> Outcome -> R) -> (R -> R) -> R :=
  match m with
  | O => fun _ f => f 0
  | S k => fun y f => E (fun X => sum_apart E k (fun i => y (next k i)) (fun s => f (y (here k) X + s)))
  end.
Definition independent {Outcome : Type} (E : (Outcome -> R) -> R) (n : positive) (y : index n -> Outcome -> R) :=
  sum_apart E _ y."""

# What a derivation about real numbers alone needs.
ALGEBRA = "Ltac algebra := cbv beta; field."

LEMMAS = """\
Section Laws.
  Context {Outcome : Type} {E : (Outcome -> R) -> R} (law : expectation E).

  Lemma mean_eq : forall f g, (forall X, f X = g X) -> E f = E g.
  Proof. intros f g same. apply Rle_antisym; apply (mean_le _ law); intro X; rewrite same; lra. Qed.

  Lemma add_term : forall c {f g u v}, E f = u -> E g = v -> E (fun X => c * f X + g X) = c * u + v.
  Proof. intros. subst. apply (mean_linear _ law). Qed.

  Lemma by_terms : forall {f g u v}, E g = u -> (forall X, f X = g X) -> u = v -> E f = v.
  Proof. intros. subst. apply mean_eq. assumption. Qed.

  Lemma mean_scale : forall c f, E (fun X => c * f X) = c * E f.
  Proof. intros. refine (by_terms (add_term c (eq_refl (E f)) (mean_const _ law 0)) _ _); intros; cbv beta; ring. Qed.

  Lemma pulled : forall c f g a, a = c * E f -> (forall X, c * f X = g X) -> a = E g.
  Proof. intros. subst. rewrite <- mean_scale. apply mean_eq. assumption. Qed.

  Lemma sum_law : forall n y, expectation (sum_of E n y).
  Proof.
    intros n y. induction n as [| n shorter]; split; try exact (inhabits 0); simpl; intros; auto.
    - rewrite (mean_eq _ (fun _ => c)); [apply (mean_const _ law) | intro; apply (mean_const _ shorter)].
    - rewrite <- (mean_linear _ law). apply mean_eq. intro. apply (mean_linear _ shorter).
    - apply (mean_le _ law). intro. apply (mean_le _ shorter). auto.
    - apply (mean_lt _ law). intro. apply (mean_lt _ shorter). auto.
  Qed.

  Definition total_law n y : expectation (total E n y) := sum_law _ y.
End Laws.

Lemma scaled : forall {a c b v : R}, a = c * b -> b = v -> a = c * v.
Proof. intros. subst. reflexivity. Qed.

Lemma real_count : forall n, INR (Pos.to_nat n) = real n.
Proof. intro n. rewrite INR_IZR_INZ, positive_nat_Z. reflexivity. Qed.

Lemma real_positive : forall n, 0 < real n.
Proof. intro n. apply IZR_lt. reflexivity. Qed.

Lemma applied : forall {B : Type} {f g : R -> B} {a b : R}, f = g -> a = b -> f a = g b.
Proof. intros. subst. reflexivity. Qed.

Ltac algebra := cbv beta; cbv [gaussian_moment INR]; field; repeat split; apply Rgt_not_eq, real_positive.

Fixpoint falling (x : R) (j : nat) : R := match j with O => 1 | S i => falling x i * (x - INR (S i)) end.

Lemma whole : forall n j, 0 <= falling (real n) j.
Proof.
  intros n j. rewrite <- real_count. pose proof (Pos2Nat.is_pos n). set (m := Pos.to_nat n) in *.
  enough (0 <= falling (INR m) j /\\ ((m <= j)%nat -> falling (INR m) j = 0)) by tauto.
  induction j as [| j [sign zero]]; cbn [falling]; [split; [lra | lia] |].
  destruct (le_lt_dec m j) as [past | within]; [rewrite (zero past); split; intros; lra |].
  pose proof (le_INR (S j) m within). split; [nra |]. intro. replace m with (S j) by lia. ring.
Qed."""

SUM_LEMMAS = """\
Lemma first : forall n, index n.
Proof.
  intro n. unfold index. pose proof (Pos2Nat.is_pos n). destruct (Pos.to_nat n); [exfalso; lia | exact None].
Qed.

Lemma add_const : forall m c, add_up m (fun _ => c) = INR m * c.
Proof. induction m as [| m shorter]; intro c; cbn [add_up]; [simpl | rewrite shorter, S_INR]; ring. Qed.

Lemma add_linear : forall m c f g, add_up m (fun i => c * f i + g i) = c * add_up m f + add_up m g.
Proof.
  induction m as [| m shorter]; intros; cbn [add_up]; [ring |].
  rewrite (shorter c (fun i => f (next m i)) (fun i => g (next m i))). ring.
Qed.

Lemma add_le : forall m f g, (forall i, f i <= g i) -> add_up m f <= add_up m g.
Proof. induction m as [| m shorter]; intros; cbn [add_up]; [lra | apply Rplus_le_compat; auto]. Qed.

Lemma sum_le : forall n f g, (forall i, f i <= g i) -> sum n f <= sum n g.
Proof. intro n. apply add_le. Qed.

Lemma sum_lt : forall n f g, (forall i, f i < g i) -> sum n f < sum n g.
Proof.
  intro n. generalize (first n). unfold sum, index. destruct (Pos.to_nat n); [intros [] |]. intros _ f g less.
  cbn [add_up]. apply Rplus_lt_le_compat; [| apply add_le; intro; apply Rlt_le]; apply less.
Qed.

Lemma sum_eq : forall n f g, (forall i, f i = g i) -> sum n f = sum n g.
Proof. intros n f g same. apply Rle_antisym; apply sum_le; intro i; rewrite same; lra. Qed.

Lemma sum_nought : forall n, sum n (fun _ => 0) = 0.
Proof. intro n. unfold sum. rewrite add_const. ring. Qed.

Lemma add_single : forall m f, (forall i, 0 <= f i) -> forall i, f i <= add_up m f.
Proof.
  induction m as [| m shorter]; intros f sign; [intros [] |]. cbn [add_up]. intros [i |].
  - refine (Rle_trans _ _ _ (shorter (fun i => f (next m i)) (fun i => sign (next m i)) i) _).
    rewrite <- Rplus_0_l at 1. apply Rplus_le_compat; [apply sign | apply Rle_refl].
  - rewrite <- Rplus_0_r at 1. apply Rplus_le_compat; [apply Rle_refl |].
    rewrite <- (Rmult_0_r (INR m)), <- add_const. apply add_le. intro. apply sign.
Qed.

Lemma single : forall n (f : index n -> R), (forall i, 0 <= f i) -> forall i, f i <= sum n f.
Proof. intro n. apply add_single. Qed.

Lemma mean_law : forall n, expectation (mean n).
Proof.
  intro n. pose proof (Rinv_0_lt_compat _ (real_positive n)). split; unfold mean; intros.
  - exact (inhabits (first n)).
  - rewrite (add_const _ c : sum n (fun _ => c) = _), real_count. algebra.
  - rewrite (add_linear _ c f g : sum n (fun i => c * f i + g i) = c * sum n f + sum n g). ring.
  - apply Rmult_le_compat_l; [lra | apply sum_le; assumption].
  - apply Rmult_lt_compat_l; [lra | apply sum_lt; assumption].
Qed.

Lemma as_mean : forall n size u {f v}, real n = size -> mean n f = u -> size * u = v -> sum n f = v.
Proof. intros. subst. unfold mean. algebra. Qed.

Section Sums.
  Context {Outcome : Type} {E : (Outcome -> R) -> R} (law : expectation E).

  Lemma add_swap : forall m f, E (fun X => add_up m (f X)) = add_up m (fun i => E (fun X => f X i)).
  Proof.
    induction m as [| m shorter]; intro f; cbn [add_up]; [apply (mean_const _ law) |].
    refine (by_terms law (add_term law 1 (eq_refl (E (fun X => f X (here m))))
      (shorter (fun X i => f X (next m i)))) _ _); intros; cbv beta; ring.
  Qed.

  Lemma swap : forall n (f : Outcome -> index n -> R),
    E (fun X => mean n (f X)) = mean n (fun i => E (fun X => f X i)).
  Proof. intros. exact (eq_trans (mean_scale law _ _) (f_equal (Rmult (/ real n)) (add_swap _ f))). Qed.

  Lemma apart_law : forall m y, expectation (sum_apart E m y).
  Proof.
    induction m as [| m shorter]; intro y; split; try exact (inhabits 0); simpl; intros; auto.
    - rewrite (mean_eq law _ (fun _ => c)); [apply (mean_const _ law) | intro; apply (mean_const _ (shorter _))].
    - rewrite <- (mean_linear _ law). apply (mean_eq law). intro. apply (mean_linear _ (shorter _)).
    - apply (mean_le _ law). intro. apply (mean_le _ (shorter _)). auto.
    - apply (mean_lt _ law). intro. apply (mean_lt _ (shorter _)). auto.
  Qed.

  Definition independent_law n y : expectation (independent E n y) := apart_law _ y.
End Sums."""


def moments_of_independent_sums(most: int) -> list[str]:
    """Prove, by induction, the kernel's formula in cumulants for each moment up to the power `most`."""
    return [_moment_of_independent_sum(power) for power in range(1, most + 1)]


def _moment_of_independent_sum(power: int) -> str:
    """The step is that of `_moment_of_total`, with the first term split off."""
    place = Place("i", Symbol("count", "n"))
    formula = Printer().text(moment_of_independent_sum(Symbol("random", "y", (place,)), place, power))
    formula = formula.replace("sum n", "add_up m").replace("y X0 i_", "y i_ X0")
    rest = "m (fun i => y (next m i))"
    inner = f"(mean_const _ (apart_law law {rest}) (y (here m) X ^ {power}))"
    outer = f"(mean_const _ law (cumulants_{power} E {rest}))"
    for j in range(1, power + 1):
        ways = math.comb(power, j)
        known = "shorter" if j == power else f"unequal_{j} law m"
        known = f"({known} (fun i => y (next m i)) (fun i => centred (next m i)))"
        inner = f"(add_term (apart_law law {rest}) ({ways} * y (here m) X ^ {power - j}) {known} {inner})"
        own = "(centred (here m))" if j == 1 else f"(eq_refl (E (fun X => y (here m) X ^ {j})))"
        outer = f"(add_term law ({ways} * {'1' if j == power else f'cumulants_{power - j} E {rest}'}) {own} {outer})"
    unfold = f"cbv [{' '.join(f'cumulants_{j}' for j in range(1, power + 1))}]; cbn [add_up]"
    return "\n".join(
        [
            f"Definition cumulants_{power} {{Outcome : Type}} (E : (Outcome -> R) -> R) m",
            f"  (y : positions m -> Outcome -> R) : R := {formula}.",
            f"Lemma unequal_{power} : forall {{Outcome E}}, @expectation Outcome E -> forall m y,",
            "  (forall i, E (fun X => y i X) = 0) ->",
            f"  sum_apart E m y (fun s => s ^ {power}) = cumulants_{power} E m y.",
            "Proof.",
            "  intros Outcome E law.",
            f"  induction m as [| m shorter]; intros y centred; cbn [sum_apart]; [{unfold}; ring |].",
            f"  refine (by_terms law {outer} _ _); [intro X | {unfold}; ring].",
            f"  refine (by_terms (apart_law law {rest}) {inner} _ _); intros; cbv beta; ring.",
            "Qed.",
        ]
    )


def moments_of_totals(most: int) -> list[str]:
    """Prove, by induction, the kernel's formula for each moment of a centred total up to the power `most`."""
    return [_moment_of_total(power) for power in range(1, most + 1)]


def _moment_of_total(power: int) -> str:
    """The step is the binomial theorem for (y X + s)^power, averaged over the shorter sum s and then over X."""
    formula = Printer().text(moment_of_total(Symbol("random", "y"), Symbol("variable", "n"), power))
    inner, outer = (
        f"(mean_const _ (sum_law law n y) (y X ^ {power}))",
        f"(mean_const _ law (formula_{power} E y (INR n)))",
    )
    for j in range(1, power + 1):
        ways = math.comb(power, j)
        known = "shorter" if j == power else f"(moment_{j} law y centred n)"
        inner = f"(add_term (sum_law law n y) ({ways} * y X ^ {power - j}) {known} {inner})"
        rest = "1" if j == power else f"formula_{power - j} E y (INR n)"
        own = "centred" if j == 1 else f"(eq_refl (E (fun X => y X ^ {j})))"
        outer = f"(add_term law ({ways} * {rest}) {own} {outer})"
    unfold = f"cbv [{' '.join(f'formula_{j}' for j in range(1, power + 1))}]"
    step = [
        f"refine (by_terms law {outer} _ _); [intro X | rewrite S_INR; {unfold}; ring].",
        f"refine (by_terms (sum_law law n y) {inner} _ _); intros; cbv beta; ring.",
    ]
    return "\n".join(
        [
            f"Definition formula_{power} {{Outcome : Type}} (E : (Outcome -> R) -> R) (y : Outcome -> R) (n : R) :=",
            f"  {formula}.",
            f"Lemma moment_{power} : forall {{Outcome E}}, @expectation Outcome E -> forall y, E (fun X => y X) = 0 ->",
            f"  forall n, sum_of E n y (fun s => s ^ {power}) = formula_{power} E y (INR n).",
            "Proof.",
            "  intros Outcome E law y centred.",
            f"  induction n as [| n shorter]; cbn [sum_of]; [{unfold}; simpl INR; ring |].",
            *(f"  {line}" for line in step),
            "Qed.",
        ]
    )
