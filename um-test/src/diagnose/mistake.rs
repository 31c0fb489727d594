//! Mistakes that people make in writing a machine. `model` gives each its effect.

use std::fmt;

use crate::test::Rule;

/// A part of the machine whose probes are judged together. Each leans only on earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    Start,
    OutputBytes,
    Arithmetic,
    Input,
    InputBytes,
    EndOfInput,
    Jumps,
    Arrays,
    Rewriting,
    Loading,
}

/// Defines [`Mistake`] from a table of names and what to tell someone who has made each.
macro_rules! mistakes {
    ($($topic:ident { $($name:ident: $text:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Mistake {
            $($($name,)*)*
            /// The operator does nothing.
            Ignored(Rule),
            /// The operator stops the machine.
            Refused(Rule),
            /// For each of A, B and C, the one that is used in its place.
            Operands(Rule, [usize; 3]),
            /// For each of A, B and C, whether its number is used in place of its value.
            Numbers(Rule, [bool; 3]),
            /// A receives B, and is then combined with C, which may be the same register.
            InPlace(Rule),
        }

        const NAMED: &[(Topic, Mistake, &str)] = &[$($((Topic::$topic, Mistake::$name, $text),)*)*];
    };
}

mistakes! {
    Start {
        LittleEndian: "The file looks to be read as little-endian. The first of each four bytes is the most significant.",
        SignedOperator: "Operators from 8 up look to stop the machine, as when a signed shift makes them negative.",
        SignedBytesOred: "The file's bytes look signed, so one above 127 sets the bits above it. Use an unsigned type.",
        SignedBytesAdded: "The file's bytes look signed, so one above 127 borrows from the next. Use an unsigned type.",
        LastPlatterLost: "The file's last platter cannot be run: the same programs work with one more platter after it.",
        OperandsReversed: "Registers A and C look swapped. C is in the lowest three bits.",
        FourRegisters: "Only two bits of a register's number look to be used.",
        HaltIgnored: "Halt looks not to stop the machine. A `break` may be leaving only a `switch`.",
        OrthographyWide: "Orthography's value looks to take in a bit of the register's number. The mask is 0x1FFFFFF.",
        OrthographyUsualRegister: "Orthography looks to take its register from bits 6 to 8. It is in bits 25 to 27.",
        OutputDecimal: "Output looks to print the value as a number. It is one character.",
        OutputAddsNewline: "Output looks to add a newline to each character.",
        OutputCarriageReturn: "Output looks to be in text mode, which writes a newline as two bytes.",
        OutputLosesLastLine: "Output after the last newline looks to be lost. Flush it at Halt.",
    }
    OutputBytes {
        OutputUtf8: "Output looks to encode values above 127 as UTF-8. Write the byte, not a character.",
        OutputQuestionMarks: "Output looks to write `?` for values above 127. Write the byte, not a character.",
        OutputSevenBits: "Output looks to drop the top bit of each byte.",
        OutputOnlyAscii: "Output looks to refuse values above 127.",
        OutputRefuses255: "Output looks to refuse 255, which is allowed.",
        OutputDrops255: "Output looks to drop 255, which is allowed.",
        OutputDropsZero: "Output looks to drop the byte 0, as a C string would.",
    }
    Arithmetic {
        RegistersDirty: "The registers look uninitialised. Set all eight to 0 before the first cycle.",
        RegistersWide: "The registers look wider than 32 bits. Mask the results of Addition, Multiplication and Not-And with 0xFFFFFFFF.",
        OrthographyNarrow: "Orthography's value looks masked to 24 bits. It has 25: the mask is 0x1FFFFFF.",
        OrthographyShort: "Orthography's value looks cut to 16 bits. It has 25: the mask is 0x1FFFFFF.",
        OrthographySigned: "Orthography's value looks sign-extended from bit 24.",
        OrthographyKeepsTop: "Orthography looks to keep the register's top seven bits.",
        MoveInverted: "Conditional Move looks inverted. It moves when C is not 0.",
        MoveAlways: "Conditional Move looks to move even when C holds 0.",
        MoveOnOne: "Conditional Move looks to test whether C is 1. Any value but 0 is true.",
        MoveSigned: "Conditional Move looks to test whether C is greater than 0, as a signed number.",
        MoveOnLowByte: "Conditional Move looks to test only the low 8 bits of C.",
        MoveOnLowHalf: "Conditional Move looks to test only the low 16 bits of C.",
        AddDoesNotWrap: "Addition looks not to wrap around: a sum keeps more than 32 bits.",
        AddWrongModulus: "Addition looks to be modulo 0xFFFFFFFF. The modulus is 2^32, which is one more.",
        AddReducedAgain: "Addition looks to wrap around, and then to be taken modulo 0xFFFFFFFF, which turns that number into 0. Leave out the second step.",
        AddSaturates: "Addition looks to stop at 0xFFFFFFFF, and not wrap around.",
        AddSigned: "Addition looks to give a negative number for a sum from 2^31 up. Keep it unsigned.",
        AddTraps: "Addition looks to treat overflow as an error, as Rust does without `wrapping_add`.",
        MultiplyDoesNotWrap: "Multiplication looks not to wrap around: a product keeps more than 32 bits.",
        MultiplyWrongModulus: "Multiplication looks to be modulo 0xFFFFFFFF. The modulus is 2^32, which is one more.",
        MultiplyReducedAgain: "Multiplication looks to wrap around, and then to be taken modulo 0xFFFFFFFF, which turns that number into 0. Leave out the second step.",
        MultiplyInFloat: "Multiplication looks to be in floating point, which loses the low bits of a large product. In JavaScript, use `Math.imul`.",
        MultiplySigned: "Multiplication looks to give a negative number for a product from 2^31 up. Keep it unsigned.",
        MultiplyTraps: "Multiplication looks to treat overflow as an error, as Rust does without `wrapping_mul`.",
        DivideSigned: "Division looks signed. Both numbers are unsigned, so those from 2^31 up are large, not negative.",
        DivideRemainder: "Division looks to give the remainder.",
        DivideRounds: "Division looks to round to the nearest. It must drop the remainder.",
        DivideInFloat: "Division looks to be in single-precision floating point, which has only 24 bits.",
        NandIsAnd: "Not-And looks to be a plain And.",
        NandIsNor: "Not-And looks to be `~B & ~C`, or `~(B | C)`. It is `~(B & C)`.",
        NandIsXnor: "Not-And looks to use exclusive or: `~(B ^ C)`. It is `~(B & C)`.",
        NandIsXor: "Not-And looks to be an exclusive or: `B ^ C`. It is `~(B & C)`.",
        NandInvertsB: "Not-And looks to be `~B & C`. It is `~(B & C)`.",
        NandIsLogical: "Not-And looks to use the logical `!`. It needs the bitwise complement.",
        NandTooWide: "Not-And looks to give more than 32 bits, or a negative number. Mask it with 0xFFFFFFFF.",
        NandSigned: "Not-And looks to give a negative number when its top bit is set. In JavaScript, add `>>> 0`.",
    }
    Input {
        InputEchoes: "Input looks to print each byte that it reads. Only Output may print.",
        InputSkipsSpace: "Input looks to skip white space, as `cin >>` and `scanf(\" %c\")` do.",
        InputDropsNewline: "Input looks to drop newlines. They are bytes like any other.",
        InputNewlineEnds: "Input looks to take a newline for the end of input. It must give 10.",
        InputReadsNumbers: "Input looks to read a decimal number. It reads one byte.",
        InputOnce: "Input looks to end after its first byte, as when each Input makes a new buffered reader.",
        InputOnceThenZero: "Input looks to give 0 after its first byte, as when each Input makes a new buffered reader.",
        InputFirstOfLine: "Input looks to read a whole line, and to keep only its first byte.",
    }
    InputBytes {
        InputSigned: "Input looks to pass through a signed `char`, so a byte above 127 becomes negative.",
        Input255Ends: "Input looks to take the byte 255 for the end. Compare with EOF before narrowing to a byte.",
        InputZeroEnds: "Input looks to take the byte 0 for the end.",
        InputSevenBits: "Input looks to drop the top bit of each byte.",
        InputDecodesText: "Input looks to be decoded as UTF-8 text. Read bytes.",
        InputTextMode: "Input looks to be in text mode, which changes carriage returns. Read bytes.",
    }
    EndOfInput {
        InputAddsNewline: "Input looks to read whole lines, and add a newline even where there was none.",
        EndIsZero: "The end of input looks to give 0. It must give 0xFFFFFFFF.",
        EndIs255: "The end of input looks to give 255. It must set all 32 bits: 0xFFFFFFFF.",
        EndLeavesRegister: "The end of input looks to leave the register as it was. It must give 0xFFFFFFFF.",
        EndTooWide: "The end of input looks to give -1, or more than 32 bits. It must give 0xFFFFFFFF.",
        EndStops: "The end of input looks to stop the machine. It must give 0xFFFFFFFF, and go on.",
    }
    Jumps {
        JumpTooFar: "The finger looks to be advanced after Load Program has set it, which skips an instruction.",
        JumpTooShort: "Load Program looks to go on one platter before the offset in C.",
    }
    Arrays {
        AllocateGivesZero: "The first Allocation looks to give the identifier 0, which belongs to the program.",
        AllocateWritesFirst: "Allocation looks to write B before it reads C, which may be the same register.",
        AllocateByCount: "A new identifier looks to be the number of active arrays, which is in use once one has been abandoned.",
        NewArraysDirty: "New arrays look to hold other values than 0. Clear all 4 bytes of each platter: calloc does, and malloc does not.",
        ReuseDirty: "A new array looks not to be cleared if an earlier one was abandoned. It must be all zeros.",
        ReuseKeepsLength: "A reused array looks to keep its old length.",
        ReuseStaysFree: "An abandoned identifier looks to be given out again and again. It must leave the list of free ones.",
        EmptyIsInactive: "An array of no platters looks to be taken for an abandoned one.",
        AbandonShifts: "Abandonment looks to remove an entry from a list, which changes the identifiers after it.",
    }
    Rewriting {
        StaleAfterAmendment: "The machine looks to run instructions as they were first read. An Amendment of array 0 must reach any decoded or compiled copy.",
        StaleOnceRun: "The machine looks to remember each instruction once it has run. An Amendment of array 0 must reach that copy.",
    }
    Loading {
        StaleAfterLoad: "After a load, the machine looks to run the old program. Renew any pointer to array 0, and any decoded copy.",
        LoadLeavesArray: "After a load, Index and Amendment look still to reach the old array 0.",
        LoadStartsAtZero: "A loaded program looks to start at offset 0. It starts at the offset in C.",
        LoadTooFar: "A loaded program looks to start one platter after the offset in C.",
        LoadShares: "Load Program looks to share the array with array 0. It must make a duplicate.",
        LoadMoves: "Load Program looks to move the array into array 0. The original must stay active and unchanged.",
        LoadKeepsLength: "Array 0 looks to keep its old length after a load.",
        LoadCopiesQuarter: "Load Program looks to copy only a quarter of the array. A platter has 4 bytes.",
        LoadSkipsRepeat: "Load Program looks to be skipped when it names the same array as last time.",
        LoadClearsRegisters: "Load Program looks to clear the registers. They must keep their values.",
    }
}

/// An operator, for the mistakes that any of them can have.
struct Operator {
    rule: Rule,
    topic: Topic,
    title: &'static str,
    /// Its meaning. The only capitals in it are its registers.
    formula: &'static str,
    /// The registers whose number can be told from their value.
    read: &'static str,
}

const OPERATORS: [Operator; 14] = {
    const fn row(rule: Rule, topic: Topic, [title, formula, read]: [&'static str; 3]) -> Operator {
        Operator { rule, topic, title, formula, read }
    }
    [
        row(Rule::Orthography, Topic::Start, ["Orthography", "", ""]),
        row(Rule::Output, Topic::Start, ["Output", "print C", "C"]),
        row(Rule::Move, Topic::Arithmetic, ["Conditional Move", "A = B unless C is 0", "BC"]),
        row(Rule::Add, Topic::Arithmetic, ["Addition", "A = B + C", "BC"]),
        row(Rule::Multiply, Topic::Arithmetic, ["Multiplication", "A = B * C", "BC"]),
        row(Rule::Divide, Topic::Arithmetic, ["Division", "A = B / C", "BC"]),
        row(Rule::Nand, Topic::Arithmetic, ["Not-And", "A = ~(B & C)", "BC"]),
        row(Rule::Input, Topic::Input, ["Input", "C = the next byte", ""]),
        row(Rule::Jump, Topic::Jumps, ["Load Program", "load B, and go to C", "BC"]),
        row(Rule::Index, Topic::Arrays, ["Index", "A = B[C]", "BC"]),
        row(Rule::Amend, Topic::Arrays, ["Amendment", "A[B] = C", "ABC"]),
        row(Rule::Allocate, Topic::Arrays, ["Allocation", "B = a new array of length C", "C"]),
        row(Rule::Abandon, Topic::Arrays, ["Abandonment", "abandon C", "C"]),
        row(Rule::Load, Topic::Loading, ["Load Program of an array other than 0", "", ""]),
    ]
};

const LETTERS: [char; 3] = ['A', 'B', 'C'];
/// Every order of A, B and C, the right one first.
pub(super) const ORDERS: [[usize; 3]; 6] =
    [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

impl Operator {
    fn formula(&self, order: [usize; 3]) -> String {
        let place = |letter| LETTERS.iter().position(|&other| other == letter);
        self.formula.chars().map(|c| place(c).map_or(c, |at| LETTERS[order[at]])).collect()
    }

    fn mistakes(&self) -> Vec<Mistake> {
        let rule = self.rule;
        let commutes = matches!(rule, Rule::Add | Rule::Multiply | Rule::Nand);
        let mut mistakes = vec![Mistake::Refused(rule)];
        // A machine may ignore Abandonment, and with no Output it shows nothing to go by.
        if !matches!(rule, Rule::Abandon | Rule::Output) {
            mistakes.push(Mistake::Ignored(rule));
        }
        if commutes || rule == Rule::Divide {
            mistakes.push(Mistake::InPlace(rule));
        }
        for (at, &order) in ORDERS.iter().enumerate() {
            let is_new =
                ORDERS[..at].iter().all(|&other| self.formula(other) != self.formula(order));
            if at > 0 && is_new && !(commutes && order[1] > order[2]) {
                mistakes.push(Mistake::Operands(rule, order));
            }
        }
        for bits in 1..8 {
            let numbers = [0, 1, 2].map(|at| bits >> at & 1 == 1);
            if (0..3).all(|at| !numbers[at] || self.read.contains(LETTERS[at])) {
                mistakes.push(Mistake::Numbers(rule, numbers));
            }
        }
        mistakes
    }
}

impl Mistake {
    pub(super) fn all_in(topic: Topic) -> Vec<Mistake> {
        let named = NAMED.iter().filter(|row| row.0 == topic).map(|row| row.1);
        let operators = OPERATORS.iter().filter(|operator| operator.topic == topic);
        // This one shows at the start only in a machine that refuses to output more than 255.
        let late = (topic == Topic::Arithmetic).then_some(Mistake::OrthographyWide);
        named.chain(late).chain(operators.flat_map(Operator::mistakes)).collect()
    }

    /// The operator, for a mistake that any of them can have.
    fn operator(self) -> Option<Rule> {
        use Mistake::*;
        match self {
            Ignored(rule)
            | Refused(rule)
            | InPlace(rule)
            | Operands(rule, _)
            | Numbers(rule, _) => Some(rule),
            _ => None,
        }
    }

    /// Two such mistakes in one operator could imitate too much else.
    pub(super) fn can_join(self, others: &[Mistake]) -> bool {
        others.iter().all(|&other| {
            other != self && (self.operator().is_none() || other.operator() != self.operator())
        })
    }

    /// Whether it shows by stopping the machine.
    pub(super) fn stops(self) -> bool {
        use Mistake::*;
        matches!(
            self,
            Refused(_)
                | SignedOperator
                | LastPlatterLost
                | OutputOnlyAscii
                | OutputRefuses255
                | AddTraps
                | MultiplyTraps
                | EndStops
        )
    }

    /// Whether all that it does is to reach outside an array, so that no output can be foreseen.
    /// Its probes then come in pairs, which differ only in whether they meet it.
    pub(super) fn is_shown_by_contrast(self) -> bool {
        use Mistake::*;
        matches!(
            self,
            AllocateWritesFirst
                | ReuseKeepsLength
                | LoadMoves
                | LoadKeepsLength
                | Numbers(Rule::Allocate, _)
        )
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Mistake::*;
        let Some(rule) = self.operator() else {
            return NAMED
                .iter()
                .filter(|row| row.1 == *self)
                .try_for_each(|row| f.write_str(row.2));
        };
        let operator = OPERATORS.iter().find(|operator| operator.rule == rule).ok_or(fmt::Error)?;
        write!(f, "{} looks to ", operator.title)?;
        match *self {
            Operands(_, order) => {
                let (wrong, right) = (operator.formula(order), operator.formula);
                write!(f, "mix up its registers. It does `{wrong}`, and must do `{right}`.")
            }
            Numbers(_, numbers) => {
                let letters: Vec<String> =
                    (0..3).filter(|&at| numbers[at]).map(|at| LETTERS[at].into()).collect();
                write!(
                    f,
                    "use the register's number in place of its value, for {}.",
                    letters.join(" and ")
                )
            }
            InPlace(_) => {
                f.write_str("write A before it has read C. Read B and C before writing A.")
            }
            Ignored(_) if rule == Rule::Load => {
                f.write_str("be only a jump. It must replace array 0.")
            }
            Ignored(_) => f.write_str("do nothing."),
            _ => f.write_str("stop the machine every time."),
        }
    }
}
