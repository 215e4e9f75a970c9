set_option autoImplicit false
set_option linter.unusedSectionVars false
set_option linter.unusedVariables false
set_option maxRecDepth 100000
set_option maxHeartbeats 0

-- A library such as Mathlib has a `Field` of its own. So Lean's names are written in full, or else brought into this
-- namespace, where they come first. Opening their namespaces would make them ambiguous.
export Lean (RArray)
export Lean.Grind.Semiring (natCast_add natCast_mul natCast_one natCast_pow natCast_zero ofNat_eq_natCast)

section
variable {𝕂 : Type} [Lean.Grind.Field 𝕂] [LE 𝕂] [LT 𝕂] [Std.LawfulOrderLT 𝕂] [Std.IsLinearOrder 𝕂]
  [Lean.Grind.OrderedRing 𝕂]

/-! ## The functions that a statement may use -/

open Classical in
noncomputable def maximum (a b : 𝕂) : 𝕂 := if a ≤ b then b else a

open Classical in
noncomputable def minimum (a b : 𝕂) : 𝕂 := if a ≤ b then a else b

noncomputable def abs (a : 𝕂) : 𝕂 := maximum a (-a)

/-! ## Polynomials as data

The proof writes its polynomials as values of `Term`. Lean's kernel then checks an identity by computing a normal form,
which is many times faster than a tactic. None of this is part of the statement, so none of it needs trust. -/

inductive Term where
  | num (n : Nat)
  | var (i : Nat)
  | neg (a : Term)
  | add (a b : Term)
  | sub (a b : Term)
  | mul (a b : Term)
  | pow (a : Term) (k : Nat)
  | div (a : Term) (n : Nat) (positive : Nat.blt 0 n = true)

noncomputable def Term.eval (v : RArray 𝕂) : Term → 𝕂
  | num n => OfNat.ofNat n
  | var i => v.get i
  | neg a => -a.eval v
  | add a b => a.eval v + b.eval v
  | sub a b => a.eval v - b.eval v
  | mul a b => a.eval v * b.eval v
  | pow a k => a.eval v ^ k
  | div a n _ => a.eval v / OfNat.ofNat n

/-- A polynomial from its terms, each a coefficient and the numbers of the variables that it multiplies. -/
def poly (terms : List (Int × List Nat)) : Term :=
  terms.foldr (init := .num 0) fun (c, factors) rest =>
    let size := Term.num c.natAbs
    .add (factors.foldr (fun i t => .mul (.var i) t) (if c < 0 then .neg size else size)) rest

def Term.denominator : Term → Nat
  | num _ | var _ => 1
  | neg a => a.denominator
  | add a b | sub a b | mul a b => a.denominator * b.denominator
  | pow a k => a.denominator ^ k
  | div a n _ => a.denominator * n

/-- A polynomial in Horner's form, in the variables from some `i` on. `const p n` is the number p - n. In `node a b`,
which is a + x_i b, the part `a` is in the variables after `i`. The operations call the recursor directly, because the
kernel evaluates that fastest. -/
inductive Horner where
  | zero
  | const (p n : Nat)
  | node (a b : Horner)

namespace Horner
attribute [local instance] Lean.Grind.Semiring.natCast

noncomputable def eval (v : RArray 𝕂) : Horner → Nat → 𝕂
  | zero, _ => 0
  | const p n, _ => (p : 𝕂) - (n : 𝕂)
  | node a b, i => a.eval v (i + 1) + v.get i * b.eval v i

noncomputable def scale (p n : Nat) (h : Horner) : Horner :=
  h.rec zero (fun q m => const (Nat.add (Nat.mul p q) (Nat.mul n m)) (Nat.add (Nat.mul p m) (Nat.mul n q)))
    fun _ _ a b => node a b

noncomputable def timesBy (k : Nat) (h : Horner) : Horner := (Nat.beq k 1).rec (scale k 0 h) h

noncomputable def shift (p n : Nat) (h : Horner) : Horner :=
  h.rec (const p n) (fun q m => const (Nat.add p q) (Nat.add n m)) fun _ b a _ => node a b

noncomputable def add (g : Horner) : Horner → Horner :=
  g.rec (fun h => h) shift fun a b addA addB h =>
    h.rec (node a b) (fun p n => node (shift p n a) b) fun c d _ _ => node (addA c) (addB d)

noncomputable def mul (g : Horner) : Horner → Horner :=
  g.rec (fun _ => zero) scale fun a _ mulA mulB h =>
    add (h.rec zero (fun p n => node (scale p n a) zero) fun c _ _ rest => node (mulA c) rest) (node zero (mulB h))

noncomputable def var (i : Nat) : Horner := i.rec (node zero (const 1 0)) fun _ rest => node rest zero

noncomputable def isZero (h : Horner) : Bool := h.rec true Nat.beq fun _ _ a b => a.rec false b

variable (v : RArray 𝕂)

theorem eval_scale (p n : Nat) (h : Horner) (i : Nat) : (scale p n h).eval v i = ((p : 𝕂) - n) * h.eval v i := by
  induction h generalizing i with
  | zero => show (0 : 𝕂) = _ * 0; grind
  | const q m =>
    show ((p * q + n * m : Nat) : 𝕂) - ((p * m + n * q : Nat) : 𝕂) = _
    simp only [eval, natCast_add, natCast_mul]; grind
  | node a b ha hb => show (node (scale p n a) (scale p n b)).eval v i = _; simp only [eval, ha, hb]; grind

theorem eval_timesBy (k : Nat) (h : Horner) (i : Nat) : (timesBy k h).eval v i = (k : 𝕂) * h.eval v i := by
  unfold timesBy
  cases one : Nat.beq k 1
  · simp only [eval_scale, natCast_zero]; grind
  · cases Nat.eq_of_beq_eq_true one; simp only [natCast_one]; grind

theorem eval_shift (p n : Nat) (h : Horner) (i : Nat) : (shift p n h).eval v i = ((p : 𝕂) - n) + h.eval v i := by
  induction h generalizing i with
  | zero => show (p : 𝕂) - n = _ + 0; grind
  | const q m => show ((p + q : Nat) : 𝕂) - ((n + m : Nat) : 𝕂) = _; simp only [eval, natCast_add]; grind
  | node a b ha hb => show (node (shift p n a) b).eval v i = _; simp only [eval, ha]; grind

theorem eval_add (g h : Horner) (i : Nat) : (add g h).eval v i = g.eval v i + h.eval v i := by
  induction g generalizing h i with
  | zero => show h.eval v i = 0 + _; grind
  | const p n => exact eval_shift v p n h i
  | node a b ha hb =>
    cases h with
    | zero => show (node a b).eval v i = _ + 0; grind
    | const p n => show (node (shift p n a) b).eval v i = _; simp only [eval, eval_shift]; grind
    | node c d => show (node (add a c) (add b d)).eval v i = _; simp only [eval, ha, hb]; grind

theorem eval_mul (g h : Horner) (i : Nat) : (mul g h).eval v i = g.eval v i * h.eval v i := by
  induction g generalizing h i with
  | zero => show (0 : 𝕂) = 0 * _; grind
  | const p n => exact eval_scale v p n h i
  | node a b ha hb =>
    have first : eval v (h.rec zero (fun p n => node (scale p n a) zero) fun c _ _ rest => node (mul a c) rest) i
        = a.eval v (i + 1) * h.eval v i := by
      induction h with
      | zero => show (0 : 𝕂) = _ * 0; grind
      | const p n => simp only [eval, eval_scale]; grind
      | node c d _ hd => simp only [eval, ha, hd]; grind
    refine (eval_add v _ (node zero (mul b h)) i).trans ((congrArg (· + _) first).trans ?_)
    simp only [eval, hb]; grind

theorem eval_var (k i : Nat) : (var k).eval v i = v.get (i + k) := by
  induction k generalizing i with
  | zero =>
    show (node zero (const 1 0)).eval v i = v.get i
    simp only [eval, natCast_one, natCast_zero]; grind
  | succ k ih =>
    show (node (var k) zero).eval v i = _
    simp only [eval, ih, show i + 1 + k = i + (k + 1) by omega]; grind

theorem eval_zero (h : Horner) (i : Nat) (check : h.isZero = true) : h.eval v i = 0 := by
  induction h generalizing i with
  | zero => rfl
  | const p n => cases Nat.eq_of_beq_eq_true check; simp only [eval]; grind
  | node a b ha hb =>
    change (a.isZero.rec false b.isZero : Bool) = true at check
    cases first : a.isZero <;> rw [first] at check
    · cases check
    · simp only [eval, ha _ first, hb _ check]; grind

end Horner

open Horner in
noncomputable def Term.numerator : Term → Horner
  | num n => const n 0
  | var i => .var i
  | neg a => scale 0 1 a.numerator
  | add a b => (timesBy b.denominator a.numerator).add (timesBy a.denominator b.numerator)
  | sub a b => (timesBy b.denominator a.numerator).add (scale 0 a.denominator b.numerator)
  | mul a b => a.numerator.mul b.numerator
  | pow a k => k.rec (const 1 0) fun _ rest => a.numerator.mul rest
  | div a _ _ => a.numerator

section
attribute [local instance] Lean.Grind.Semiring.natCast

theorem numeral_pos (n : Nat) (h : Nat.blt 0 n = true) : (OfNat.ofNat n : 𝕂) > 0 := by
  rw [ofNat_eq_natCast]
  exact Lean.Grind.OrderedRing.pos_natCast_of_pos n (by simpa using h)

theorem Term.denominator_pos (t : Term) : 0 < t.denominator := by
  induction t with
  | div a n positive ih => exact Nat.mul_pos ih (by simpa using positive)
  | _ => simp_all [denominator, Nat.pow_pos]

open Horner in
theorem Term.numerator_eq (v : RArray 𝕂) (t : Term) : t.numerator.eval v 0 = t.eval v * (t.denominator : 𝕂) := by
  induction t with
  | div a n positive ih =>
    have : (OfNat.ofNat n : 𝕂) ≠ 0 := by have := numeral_pos (𝕂 := 𝕂) n positive; grind
    simp only [numerator, eval, denominator, ih, natCast_mul, ← ofNat_eq_natCast n]
    generalize (OfNat.ofNat n : 𝕂) = d at *
    grind
  | num n =>
    simp only [numerator, eval, Horner.eval, denominator, natCast_one, natCast_zero]
    rw [ofNat_eq_natCast n]; grind
  | pow a k ih =>
    simp only [numerator, eval, denominator, natCast_pow]
    induction k with
    | zero => show ((1 : Nat) : 𝕂) - (0 : Nat) = _; simp only [natCast_one, natCast_zero]; grind
    | succ k hk => simp only [eval_mul, ih, hk, Lean.Grind.Semiring.pow_succ]; grind
  | _ =>
    simp only [numerator, eval, denominator, eval_var, eval_add, eval_mul, eval_scale, eval_timesBy,
      natCast_mul, natCast_one, natCast_zero, Nat.zero_add, *]
    grind

/-- Whether two terms multiply out to the same polynomial. -/
noncomputable def same (a b : Term) : Bool := (a.sub b).numerator.isZero

theorem eval_eq (v : RArray 𝕂) {a b : Term} (h : same a b = true) : a.eval v = b.eval v := by
  have zero := Horner.eval_zero v _ 0 h
  have positive : (0 : 𝕂) < ((a.sub b).denominator : 𝕂) :=
    Lean.Grind.OrderedRing.pos_natCast_of_pos _ (a.sub b).denominator_pos
  simp only [Term.numerator_eq, Term.eval] at zero
  generalize ((a.sub b).denominator : 𝕂) = d at *
  have : d ≠ 0 := by grind
  grind

end

noncomputable def Term.substituted (values : RArray Term) : Term → Term
  | num n => num n
  | var i => values.get i
  | neg a => neg (a.substituted values)
  | add a b => add (a.substituted values) (b.substituted values)
  | sub a b => sub (a.substituted values) (b.substituted values)
  | mul a b => mul (a.substituted values) (b.substituted values)
  | pow a k => pow (a.substituted values) k
  | div a n positive => div (a.substituted values) n positive

noncomputable def pointAt (v : RArray 𝕂) : RArray Term → RArray 𝕂
  | .leaf t => .leaf (t.eval v)
  | .branch p l r => .branch p (pointAt v l) (pointAt v r)

theorem Term.eval_substituted (v : RArray 𝕂) (values : RArray Term) (t : Term) :
    (t.substituted values).eval v = t.eval (pointAt v values) := by
  induction t with
  | var i =>
    simp only [substituted, eval]
    induction values with
    | leaf t => rfl
    | branch p l r hl hr =>
      simp only [pointAt, Lean.RArray.get_eq_getImpl, Lean.RArray.getImpl] at *
      split <;> assumption
  | _ => simp only [substituted, eval, *]

/-! ## Facts about terms -/

inductive Sign where | ge | gt | eq

def Sign.of : Sign → 𝕂 → Prop
  | ge, x => x ≥ 0
  | gt, x => x > 0
  | eq, x => x = 0

/-- The value of `t` at the point `v` is non-negative, positive or zero. -/
structure Holds (v : RArray 𝕂) (s : Sign) (t : Term) : Prop where
  out : s.of (t.eval v)

namespace Holds
variable {v : RArray 𝕂} {s : Sign} {a b : Term} {x y : 𝕂}

theorem as (h : Holds v s a) (b : Term) (check : same a b = true := by decide +kernel) : Holds v s b :=
  ⟨eval_eq v check ▸ h.out⟩

theorem inside {values : RArray Term} (h : Holds v s (a.substituted values)) : Holds (pointAt v values) s a :=
  ⟨Term.eval_substituted v values a ▸ h.out⟩

theorem outside {values : RArray Term} (h : Holds (pointAt v values) s a) : Holds v s (a.substituted values) :=
  ⟨(Term.eval_substituted v values a).symm ▸ h.out⟩

theorem weak (h : Holds v s a) : Holds v .ge a := by
  have := h.out; constructor; cases s <;> simp only [Sign.of] at * <;> grind

theorem zero (v : RArray 𝕂) : Holds v .eq (.num 0) := ⟨rfl⟩

theorem number (v : RArray 𝕂) (n : Nat) (h : Nat.blt 0 n = true) : Holds v .gt (.num n) :=
  ⟨numeral_pos n h⟩

theorem square (v : RArray 𝕂) (a : Term) : Holds v .ge (.pow a 2) := ⟨Lean.Grind.OrderedRing.sq_nonneg⟩

theorem times (ha : Holds v s a) (hb : Holds v s b) : Holds v s (.mul a b) := by
  constructor
  cases s
  · exact Lean.Grind.OrderedRing.mul_nonneg ha.out hb.out
  · exact Lean.Grind.OrderedRing.mul_pos ha.out hb.out
  · have : a.eval v = 0 := ha.out
    show a.eval v * _ = 0; grind

theorem multiple (ha : Holds v .eq a) (b : Term) : Holds v .eq (.mul a b) := by
  have : a.eval v = 0 := ha.out
  constructor; show a.eval v * _ = 0; grind

theorem plus (ha : Holds v s a) (hb : Holds v s b) : Holds v s (.add a b) := by
  have := ha.out; have := hb.out; constructor; cases s <;> simp only [Sign.of, Term.eval] at * <;> grind

theorem cancel (h : Holds v s (.mul a b)) (ha : Holds v .gt a) : Holds v s b := by
  have product := h.out; have : a.eval v > 0 := ha.out
  have := @Lean.Grind.OrderedRing.mul_neg_of_pos_of_neg 𝕂 _ _ _ _ _ _ (a.eval v) (b.eval v) this
  have : b.eval v = 0 → a.eval v * b.eval v = 0 := by grind
  have : a.eval v * b.eval v = 0 → b.eval v = 0 := by grind
  constructor; cases s <;> simp only [Sign.of, Term.eval] at * <;> generalize a.eval v * b.eval v = p at * <;> grind

theorem fraction (v : RArray 𝕂) (n d : Nat) (hn : Nat.blt 0 n = true)
    (hd : Nat.blt 0 d = true) : Holds v .gt (.div (.num n) d hd) := by
  constructor
  show (OfNat.ofNat n : 𝕂) / OfNat.ofNat d > 0
  rw [Lean.Grind.Field.div_eq_mul_inv]
  exact Lean.Grind.OrderedRing.mul_pos (numeral_pos n hn)
    (Lean.Grind.Field.IsOrdered.inv_pos_iff.mpr (numeral_pos d hd))

theorem vanishes (h : Holds v s a) (check : same (.num 0) a = true := by decide +kernel) : Holds v .eq a :=
  (zero v).as a check

theorem unsquare (h : Holds v .eq (.pow a 2)) : Holds v .eq a := by
  have : a.eval v ^ 2 = 0 := h.out
  constructor; show a.eval v = 0; grind

/-- If two non-negative terms add up to zero, then both are zero. -/
theorem both_zero (h : Holds v .eq (.add a b)) (ha : Holds v .ge a) (hb : Holds v .ge b) :
    Holds v .eq a ∧ Holds v .eq b := by
  have := h.out; have := ha.out; have := hb.out
  constructor <;> constructor <;> simp only [Sign.of, Term.eval] at * <;> grind

theorem absurd (ha : Holds v .gt a) (hb : Holds v .ge b) (check : same a (.neg b) = true := by decide +kernel) :
    False := by
  have := (ha.as _ check).out; have := hb.out
  simp only [Sign.of, Term.eval] at *; grind

theorem split (v : RArray 𝕂) (a : Term) : Holds v .ge a ∨ Holds v .gt (.neg a) := by
  by_cases h : a.eval v ≥ 0
  · exact .inl ⟨h⟩
  · exact .inr ⟨by show -a.eval v > 0; grind⟩

theorem ge_unless (h : Holds v .gt (.neg a) → False) : Holds v .ge a := (split v a).resolve_right h

theorem gt_unless (h : Holds v .ge (.neg a) → False) : Holds v .gt a := by
  by_cases positive : a.eval v > 0
  · exact ⟨positive⟩
  · exact (h ⟨by show -a.eval v ≥ 0; grind⟩).elim

theorem eq_of_both (below : Holds v .ge a) (above : Holds v .ge (.neg a)) : Holds v .eq a := by
  have := below.out; have := above.out; constructor; simp only [Sign.of, Term.eval] at *; grind

end Holds

/-! ## From the statement's comparisons to facts about terms, and back -/

section
variable {v : RArray 𝕂} {a b : Term} {x y : 𝕂}

theorem value (v : RArray 𝕂) (a : Term) : a.eval v = a.eval v := rfl

theorem value_as (h : x = a.eval v) (b : Term) (check : same a b = true := by decide +kernel) : x = b.eval v :=
  h.trans (eval_eq v check)

theorem value_neg (h : x = a.eval v) : -x = a.neg.eval v := h ▸ rfl
theorem value_pow (h : x = a.eval v) (k : Nat) : x ^ k = (a.pow k).eval v := h ▸ rfl
theorem value_add (hx : x = a.eval v) (hy : y = b.eval v) : x + y = (a.add b).eval v := hx ▸ hy ▸ rfl
theorem value_sub (hx : x = a.eval v) (hy : y = b.eval v) : x - y = (a.sub b).eval v := hx ▸ hy ▸ rfl
theorem value_mul (hx : x = a.eval v) (hy : y = b.eval v) : x * y = (a.mul b).eval v := hx ▸ hy ▸ rfl

theorem value_div (h : x = a.eval v) (n : Nat) (positive : Nat.blt 0 n = true) :
    x / OfNat.ofNat n = (a.div n positive).eval v := h ▸ rfl

theorem congr₂ (f : 𝕂 → 𝕂 → 𝕂) {x' y' : 𝕂} (hx : x = x') (hy : y = y') : f x y = f x' y' := hx ▸ hy ▸ rfl

theorem holds_iff {s : Sign} : Holds v s a ↔ s.of (a.eval v) := ⟨Holds.out, Holds.mk⟩

theorem ge_iff (a b : Term) (hx : x = a.eval v) (hy : y = b.eval v) : x ≥ y ↔ Holds v .ge (.sub a b) := by
  simp only [holds_iff, Sign.of, Term.eval]; grind

theorem gt_iff (a b : Term) (hx : x = a.eval v) (hy : y = b.eval v) : x > y ↔ Holds v .gt (.sub a b) := by
  simp only [holds_iff, Sign.of, Term.eval]; grind

theorem eq_iff (a b : Term) (hx : x = a.eval v) (hy : y = b.eval v) : x = y ↔ Holds v .eq (.sub a b) := by
  simp only [holds_iff, Sign.of, Term.eval]; grind

theorem ne_iff (a b : Term) (hx : x = a.eval v) (hy : y = b.eval v) : x ≠ y ↔ Holds v .gt (.pow (.sub a b) 2) := by
  have := @Lean.Grind.OrderedRing.sq_pos 𝕂 _ _ _ _ _ _ (x - y)
  simp only [holds_iff, Sign.of, Term.eval, ← hx, ← hy]
  constructor
  · intro h; exact this (by grind)
  · intro h equal; have : (x - y) ^ 2 = 0 := by grind
    rw [this] at h; grind

theorem not_zero (h : Holds v .gt (.pow a 2)) : a.eval v ≠ 0 :=
  (ne_iff a (.num 0) rfl rfl).mpr ⟨by
    have : a.eval v - 0 = a.eval v := by grind
    show (a.eval v - 0) ^ 2 > 0
    rw [this]; exact h.out⟩

theorem quotient_times (q : Term) (hx : x = a.eval v) (hy : y = b.eval v) (defined : Holds v .gt (.pow b 2))
    (h : q.eval v = x / y) : Holds v .eq (.sub (.mul q b) a) := by
  have := not_zero defined
  constructor; simp only [Sign.of, Term.eval]; grind

theorem value_quotient (q : Term) (hx : x = a.eval v) (hy : y = b.eval v) (defined : Holds v .gt (.pow b 2))
    (h : Holds v .eq (.sub (.mul q b) a)) : x / y = q.eval v := by
  have := not_zero defined; have := h.out
  simp only [Sign.of, Term.eval] at *; grind

end
