//! `um-lsp`, over its protocol. A `‸` in a text marks the cursor.

use std::fs;

use fastrand::Rng;
use serde_json::{Value, json};
use tempfile::TempDir;
use um_tests::{LanguageClient, Server, Tool, workspace_root};

struct Editor {
    client: LanguageClient,
    folder: TempDir,
    uri: String,
    text: String,
    cursor: Value,
    diagnostics: Vec<Value>,
}

impl Editor {
    fn new() -> Editor {
        let folder = tempfile::Builder::new().prefix("my work ").tempdir().unwrap();
        let (uri, text, cursor, diagnostics) = Default::default();
        Editor {
            client: LanguageClient::start(Value::Null),
            folder,
            uri,
            text,
            cursor,
            diagnostics,
        }
    }

    fn uri_of(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path().display()).replace(' ', "%20")
    }

    fn open(&mut self, name: &str, marked: &str) -> &mut Editor {
        let before = marked.split('‸').next().unwrap();
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        self.cursor = json!({ "line": before.matches('\n').count(), "character": column });
        (self.uri, self.text) = (self.uri_of(name), marked.replace('‸', ""));
        self.diagnostics = self.client.open(&self.uri, &self.text);
        self
    }

    fn request(&mut self, method: &str, mut params: Value) -> Value {
        (params["textDocument"], params["position"]) =
            (json!({ "uri": self.uri }), self.cursor.clone());
        self.client.request(&format!("textDocument/{method}"), params)
    }

    #[track_caller]
    fn ask(&mut self, method: &str) -> Value {
        let range = json!({ "start": self.cursor, "end": self.cursor });
        let context = json!({ "includeDeclaration": true, "diagnostics": [] });
        let response = self.request(method, json!({ "range": range, "context": context }));
        response.get("result").unwrap_or_else(|| panic!("{response}")).clone()
    }

    fn hover(&mut self) -> String {
        self.ask("hover")["contents"]["value"].as_str().unwrap_or_default().into()
    }

    fn completions(&mut self) -> Vec<String> {
        each(&self.ask("completion"), |item| item["label"].as_str().unwrap().into())
    }

    /// The new text, or why there is none.
    fn rename(&mut self, name: &str) -> String {
        let response = self.request("rename", json!({ "newName": name }));
        let refusal = response["error"]["message"].as_str();
        refusal.map_or_else(|| self.after(&response["result"]), String::from)
    }

    fn after(&self, edit: &Value) -> String {
        let mut units: Vec<u16> = self.text.encode_utf16().collect();
        let lines =
            Vec::from_iter(self.text.split_inclusive('\n').map(|it| it.encode_utf16().count()));
        let number = |value: &Value| value.as_u64().unwrap() as usize;
        let offset = |at: &Value| {
            lines[..number(&at["line"])].iter().sum::<usize>() + number(&at["character"])
        };
        for edit in edit["changes"][&self.uri].as_array().unwrap().iter().rev() {
            let range = offset(&edit["range"]["start"])..offset(&edit["range"]["end"]);
            units.splice(range, edit["newText"].as_str().unwrap().encode_utf16());
        }
        String::from_utf16(&units).unwrap()
    }
}

fn each(list: &Value, show: impl Fn(&Value) -> String) -> Vec<String> {
    list.as_array().unwrap().iter().map(show).collect()
}

/// `line:column` from 0, after any file's name.
fn place(item: &Value) -> String {
    let file = item["uri"].as_str().map(|uri| format!("{}:", uri.rsplit('/').next().unwrap()));
    let start = &item["range"]["start"];
    format!("{}{}:{}", file.unwrap_or_default(), start["line"], start["character"])
}

fn places(diagnostics: &[Value]) -> Vec<String> {
    diagnostics.iter().map(place).collect()
}

#[test]
fn diagnostics_follow_the_typing_and_count_in_utf_16() {
    let mut editor = Editor::new();
    editor.open("a.sum", "let count = 1\r\nprint \"😀é\"; printnum cuont\r\n");
    let [error] = &editor.diagnostics[..] else { panic!("{:?}", editor.diagnostics) };
    assert_eq!((place(error), &error["range"]["end"]["character"]), ("1:22".into(), &json!(27)));
    assert_eq!(error["message"], "unknown name `cuont`\nhelp: did you mean `count`?");
    let at = |character| json!({ "line": 1, "character": character });
    let mend = json!({ "range": { "start": at(23), "end": at(25) }, "text": "ou" });
    let append = json!({ "range": { "start": at(999), "end": at(999) }, "text": " + 1 * 2" });
    let now = editor.client.change(&editor.uri, json!([mend, append]));
    assert_eq!((places(&now), &now[0]["severity"]), (vec!["1:32".to_owned()], &json!(2)));
    let now = editor.client.change(&editor.uri, json!([{ "text": "print (\nlet 1\nprint 1" }]));
    assert_eq!(places(&now), ["1:0"]);

    editor.client.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri } }));
    let cleared =
        editor.client.server.wait_for(|it| it["method"] == "textDocument/publishDiagnostics");
    assert_eq!(cleared["params"]["diagnostics"], json!([]));
    assert_eq!(editor.client.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    editor.client.notify("exit", Value::Null);
    assert_eq!(editor.client.server.finish(), Some(0));
}

#[test]
fn a_quick_fix_mends_what_it_is_for() {
    let mut editor = Editor::new();
    let long = "print \"a line of some length, to make the file too long for a hasty hint\"\n"
        .repeat(4000);
    for (name, wrong, right) in [
        ("a.sum", "print \"😀\"; ‸pritn 1", "print \"😀\"; print 1"),
        ("a.sum", "if 1‸&&2 then {}", "if 1 AND 2 then {}"),
        ("a.sum", "if 1 ‸{}", "if 1 then {}"),
        ("a.sum", "print ‸“a  b”", "print \"a  b\""),
        (
            "a.sum",
            "scan x\n‸x += length(\"a  b\") print x",
            "scan x\nlet x = x + length(\"a  b\") print x",
        ),
        ("a.sum", "printnum ‸1 + 2 * 3", "printnum (1 + 2) * 3"),
        (
            "a.sum",
            "while 1 do ‸{\n  print 1 // one\nprint 2",
            "while 1 do {\n  print 1 // one\n}\nprint 2",
        ),
        ("a.sum", &format!("‸pritn 1\n{long}"), &format!("print 1\n{long}")),
        ("a.uma", "next: ‸jmp next ; on", "next: jump next ; on"),
        ("a.uma", "next: jump ‸nxet", "next: jump next"),
        ("a.uma", "print ‸“a”", "print \"a\""),
        ("a.ums", "r1 ‸= 5", "r1 := 5"),
        ("a.ums", "r1 := r2‸%8", "r1 := r2 mod 8"),
        ("a.ums", ".temps r6, r7\nif (r1‸<0) r2 := 1", ".temps r6, r7\nif (r1 <s 0) r2 := 1"),
    ] {
        let fixes = editor.open(name, wrong).ask("codeAction");
        assert_eq!(fixes[0]["kind"], "quickfix", "{wrong}");
        assert_eq!(editor.after(&fixes[0]["edit"]), right);
        assert_eq!(editor.open(name, right).diagnostics, [Value::Null; 0], "{right}");
    }
}

const SCOPES: &str = "let n = 1  let total = 0
procedure add(n) { let total = total + n  let own = n  return own }
procedure n { local total = 2  return total }
printnum add(n) + n() + length([total])";

/// [`SCOPES`] with the cursor at the start of the first `text`.
fn at(text: &str) -> String {
    SCOPES.replacen(text, &format!("‸{text}"), 1)
}

#[test]
fn names_lead_to_their_own_variable_or_procedure() {
    let mut editor = Editor::new();
    for (text, uses, hover) in [
        ("n) +", &["0:4", "3:13"][..], "A global variable."),
        ("n  let own", &["1:14", "1:39", "1:52"], "A parameter of `add`"),
        ("total + n", &["0:15", "1:23", "1:31", "3:32"], "A global variable."),
        ("total }", &["2:20", "2:38"], "A local variable of `n`."),
        ("n()", &["2:10", "3:18"], "procedure n()"),
    ] {
        let uses = Vec::from_iter(uses.iter().map(|at| format!("a.sum:{at}")));
        assert_eq!(each(&editor.open("a.sum", &at(text)).ask("references"), place), uses);
        assert_eq!(place(&editor.ask("definition")), uses[0]);
        assert_eq!(editor.ask("documentHighlight").as_array().unwrap().len(), uses.len());
        assert!(editor.hover().contains(hover), "{}", editor.hover());
    }
    assert!(editor.open("a.sum", &at("length")).hover().contains("length(array)"));
    assert_eq!(editor.ask("definition"), Value::Null);
    let symbols = editor.ask("documentSymbol");
    let names = |list: &Value| each(list, |it| it["name"].as_str().unwrap().into()).join(" ");
    assert_eq!([names(&symbols), names(&symbols[2]["children"])], ["n total add n", "n own"]);
    let found = editor.client.request("workspace/symbol", json!({ "query": "TOT" }));
    assert_eq!(each(&found["result"], |it| place(&it["location"])), ["a.sum:0:15"]);
}

#[test]
fn renaming_never_changes_the_meaning() {
    let mut editor = Editor::new();
    assert_eq!(editor.open("a.sum", &at("own")).rename("mine"), SCOPES.replace("own", "mine"));
    for taken in ["n", "total", "while", "if", "a.b"] {
        assert!(editor.rename(taken).contains("already in use"), "{taken}");
    }
    assert!(editor.rename("two words").contains("is not a name"));
    assert!(editor.open("a.sum", &at("length")).rename("size").contains("built in"));
    editor.open("a.uma", "‸top: .word {const r1, top}, 'top' ; top\nend: jump top");
    assert_eq!(editor.rename("a.1"), "a.1: .word {const r1, a.1}, 'top' ; top\nend: jump a.1");
    assert!(editor.rename("end").contains("in use") && editor.rename("r1").contains("reserved"));
    editor.open("a.ums", ".section mod\n‸mod: r1 := r2 mod 8\nr1 := mod");
    assert_eq!(editor.rename("rest"), ".section mod\nrest: r1 := r2 mod 8\nr1 := rest");
    assert!(editor.rename("stack").contains("reserved"));
}

#[test]
fn unfinished_text_keeps_its_names() {
    let mut editor = Editor::new();
    let text = "let early = (\nprocedure other(hidden) {}\nprocedure sum(first,\n{\n    let part = first +\n    if ‸";
    let offered = editor.open("a.sum", text).completions();
    for (name, is_offered) in [
        ("early", true),
        ("part", true),
        ("first", true),
        ("sum", true),
        ("while", true),
        ("hidden", false),
    ] {
        assert_eq!(offered.contains(&name.into()), is_offered, "{name}: {offered:?}");
    }
    editor
        .open("a.sum", "let size = 3\nprint \"open\nwhile (‸size < { print \"a\" printnum size }");
    assert_eq!(each(&editor.ask("references"), place), ["a.sum:0:4", "a.sum:2:7", "a.sum:2:35"]);
    assert_eq!(
        place(&editor.open("a.uma", "top: halt\njz r9, ‸top").ask("definition")),
        "a.uma:0:0"
    );
    assert_eq!(
        place(&editor.open("a.ums", "top: halt\nif (r1 = 0) goto ‸top").ask("definition")),
        "a.ums:0:0"
    );
    let directive = editor.open("a.uma", "top: halt\n .wo‸").ask("completion");
    let word = directive.as_array().unwrap().iter().find(|item| item["label"] == ".word").unwrap();
    assert_eq!(place(&word["textEdit"]), "1:1");
}

#[test]
fn hover_shows_what_an_assembly_line_expands_to() {
    let mut editor = Editor::new();
    let hover = editor.open("a.uma", "wrong\n‸inc r1").hover();
    assert_eq!(hover, "Expands to 2 platters:\n```uma\nconst r7, 1\nadd r1, r1, r7\n```");
    assert!(
        editor
            .open("a.uma", ".define size, 16\nconst r1, ‸size")
            .hover()
            .contains("A constant: 16")
    );
    let hover =
        editor.open("a.ums", ".zero r0\n.temps r6\ngoto lost\n‸pop r3 off stack r2").hover();
    assert!(hover.contains("index r3, r0, r2\nconst r6, 1\nadd r2, r2, r6"), "{hover}");
}

#[test]
fn a_tufts_program_is_several_files_and_a_folder_may_hold_two() {
    let mut editor = Editor::new();
    let header = ".zero r0\n.temps r6, r7\n.section text\n";
    let main = format!("{header}main: goto ‸show linking r1\nagain: goto again");
    for (name, text) in [
        ("one.ums", main.replace('‸', "")),
        ("two.ums", main.replace('‸', "")),
        ("show.ums", format!("{header}\nshow: goto r1\ndigit: goto r1")),
    ] {
        fs::write(editor.folder.path().join(name), text).unwrap();
    }
    assert_eq!(
        editor
            .open("start.ums", ".section data\n.space 9\nend:\n.section init\nr2 := end")
            .diagnostics,
        [Value::Null; 0]
    );
    assert_eq!(editor.open("one.ums", &main).diagnostics, [Value::Null; 0]);
    assert_eq!(place(&editor.ask("definition")), "show.ums:4:0");
    assert!(
        editor.hover().contains("`show.ums:5`") && editor.completions().contains(&"digit".into())
    );
    assert_eq!(
        each(&editor.ask("references"), place),
        ["show.ums:4:0", "one.ums:3:11", "two.ums:3:11"]
    );
    assert!(editor.rename("again").contains("`again` is "));
    let renamed = editor.request("rename", json!({ "newName": "print" }));
    assert_eq!(renamed["result"]["changes"].as_object().unwrap().len(), 3);

    // The editor's copy counts, and not the one on disk.
    let user = editor.uri.clone();
    editor.client.server.passed.clear();
    editor.open("show.ums", "shown: halt");
    let again = editor.client.server.wait_for(|message| message["params"]["uri"] == user);
    assert_eq!(each(&again["params"]["diagnostics"], place), ["3:11"]);
}

#[test]
fn the_way_of_comparing_can_be_chosen() {
    let text = ".temps r5, r6, r7\nif (r1 >s 0x7fffffff) r2 := 1";
    for (comparisons, warnings) in [("exact", 1), ("wrapping", 0)] {
        let mut client = LanguageClient::start(json!({ "comparisons": comparisons }));
        assert_eq!(client.open("untitled:a.ums", text).len(), warnings);
    }
}

#[test]
fn bad_messages_get_errors() {
    let mut server = Server::start(Tool::Lsp);
    let mut code = |message: &str| {
        if message.starts_with("Content") {
            server.write(message.as_bytes())
        } else {
            server.send(message)
        }
        server.wait_for(|_| true)["error"]["code"].as_i64()
    };
    assert_eq!(code(r#"{"id": 1, "method": "shutdown"}"#), Some(-32002));
    assert_eq!(code(r#"{"id": 1, "method": "initialize", "params": 5}"#), None);
    for (message, expected) in [
        ("{", -32700),
        (&"[".repeat(100_000), -32700),
        ("Content-Length: 99999999999999999\r\n\r\n{}", -32700),
        ("Content-Type: text\r\n\r\n", -32700),
        ("[1]", -32600),
        (r#"{"id": {}, "method": "shutdown"}"#, -32600),
        (r#"{"id": "a", "method": "initialize"}"#, -32600),
        (r#"{"id": 2, "method": "dance"}"#, -32601),
        (r#"{"id": 3, "method": "textDocument/hover", "params": {"position": -1}}"#, -32602),
        (
            r#"{"id": 4, "method": "textDocument/documentSymbol", "params": {"textDocument": {"uri": "x"}}}"#,
            -32803,
        ),
    ] {
        assert_eq!(code(message), Some(expected), "{message:.40}");
    }
    server.send(r#"{"method": "textDocument/didChange", "params": []}"#);
    assert_eq!(server.wait_for(|_| true)["method"], "window/logMessage");
    server.send(r#"{"id": 5, "method": "shutdown"}"#);
    assert_eq!((server.wait_for(|_| true).get("error"), server.finish()), (None, Some(0)));
}

#[test]
fn any_edit_and_any_position_get_an_answer() {
    let pieces = [
        "{",
        "}",
        "\"",
        "'",
        "(",
        "/*",
        "\r",
        "\n",
        ":",
        "😀",
        "\0",
        "\x1a",
        "\u{feff}",
        " procedure ",
        "0x",
        "",
    ];
    let (mut editor, mut rng) = (Editor::new(), Rng::with_seed(31));
    for name in ["sum/calculator.sum", "debug/countdown.uma", "tufts/calls.ums"] {
        let text = fs::read_to_string(workspace_root().join("fixtures").join(name)).unwrap();
        for round in 0..150 {
            if round % 5 == 0 {
                editor.open(name, &text);
            }
            let line = rng.usize(..text.lines().count() + 3);
            let [start, end] = [0, 0]
                .map(|_| json!({ "line": line + rng.usize(..4) / 3, "character": rng.u32(..40) }));
            editor.cursor = start.clone();
            let change =
                json!({ "range": { "start": start, "end": end }, "text": rng.choice(pieces) });
            editor.client.change(&editor.uri, json!([change]));
            for method in ["hover", "completion", "references", "documentSymbol", "codeAction"] {
                editor.ask(method);
            }
            editor.request("rename", json!({ "newName": "other" }));
        }
    }
}
