//! The verifier accepts a small form, and rejects each way of breaking it.

use crate::ir::Region;

const SOUND: &str = "
    b0:
      v0 = r0
      if v0 == 0 then b1 else b2
    b1:
      v1 = v0 + 1
      jump b3(v1)
    b2:
      jump b3(v0)
    b3(v2):
      safepoint else pause at 0 (r0=v2)
      v3: check v2[0] exists else interpret 1 (r0=v4), v4 = ~v2
      v5 = v2[0] after v3
      if v5 == 0 then b4 else b5
    b4:
      jump b3(v5)
    b5:
      goto 9 (r0=v5)";

#[test]
fn a_sound_form_is_accepted() {
    assert_eq!(Region::parse(SOUND).verify(), Ok(()));
    assert_eq!(
        Region::parse(&SOUND.replace("safepoint else pause at 0 (r0=v2)", "strip")).verify(),
        Ok(())
    );
}

#[test]
fn each_broken_rule_is_named() {
    const SAFEPOINT: &str = "safepoint else pause at 0 (r0=v2)";
    for (old, new, complaint) in [
        ("v4 = ~v2", "v4 = ~v1", "v1 does not dominate its use in b3"),
        ("v1 = v0 + 1", "v1 = v1 + 1", "v1 does not dominate its use in b1"),
        ("v1 = v0 + 1", "", "v1 does not dominate its use in b1"),
        ("(r0=v5)", "(program[5]=v1)", "v1 does not dominate its use in b5"),
        ("goto 9", "goto v1", "v1 does not dominate its use in b5"),
        ("jump b3(v5)", "jump b3(v4)", "v4 does not dominate its use in b4"),
        ("jump b3(v0)", "v1 = ~v0 \n jump b3(v0)", "v1 is defined twice"),
        ("jump b3(v0)", "v2 = ~v0 \n jump b3(v0)", "v2 is out of place"),
        ("jump b3(v0)", "jump b3(v0 0)", "b2 passes the wrong number of arguments"),
        ("goto 9 (r0=v5)", "", "b5 has no end"),
        ("jump b3(v0)", "jump b1", "b0 branches to a join"),
        ("goto 9 (r0=v5)", "jump b0", "includes the first block"),
        ("jump b3(v0)", "jump b4", "a cycle is no loop"),
        (SAFEPOINT, "", "the loop at b3 has no safepoint"),
        (SAFEPOINT, "strip \n output 1", "the loop at b3 has no safepoint"),
        (" after v3", "", "v5 does not follow a check"),
        (" after v3", " after v0", "v5 does not follow a check"),
        (" after v3", " after b1", "v5 does not follow a check"),
        ("v1 = v0 + 1", "v1 = v0[0] after v3", "v1 does not follow a check"),
        ("v1 = v0 + 1", "v1 = program[v0]", "v1 does not follow a check"),
        ("v1 = v0 + 1", "v1 = 7 / v0", "v1 does not follow a check"),
        ("v1 = v0 + 1", "v1 = table 8[v0]", "v1 does not follow a check"),
        ("v5 = v2[0] after v3", "v5 = 7 / v2 after b2", "v5 does not follow a check"),
        ("v5 = v2[0] after v3", "v5 = program[v2+1] after v3", "v5 does not follow a check"),
        ("jump b3(v0)", "program[v0] = 1 \n jump b3(v0)", "does not follow a check"),
        ("jump b3(v0)", "abandon v0 \n jump b3(v0)", "does not follow a check"),
    ] {
        let verdict = Region::parse(&SOUND.replace(old, new)).verify();
        assert!(
            verdict.as_ref().is_err_and(|why| why.contains(complaint)),
            "{complaint}: {verdict:?}"
        );
    }
}
