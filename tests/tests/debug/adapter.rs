//! `um-dap`, over its protocol.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;
use um_tests::{Server, Tool, workspace_root};

use crate::debug::subject::image;

struct Editor {
    server: Server,
    folder: TempDir,
    seq: u32,
}

fn fixture(name: &str) -> String {
    workspace_root().join("fixtures").join(name).display().to_string()
}

impl Editor {
    fn new() -> Editor {
        let mut editor =
            Editor { server: Server::start(Tool::Dap), folder: TempDir::new().unwrap(), seq: 0 };
        assert_eq!(
            editor.ask("initialize", json!({ "adapterID": "um" }))["supportsStepBack"],
            true
        );
        editor.event("initialized");
        editor
    }

    /// Launches `letters.sum` on this input, with a breakpoint on a line, and runs to the first stop.
    fn in_letters(input: &str, breakpoint: Value) -> Editor {
        let (mut editor, program) = (Editor::new(), fixture("debug/letters.sum"));
        let input = editor.write("input", input);
        editor.ask("launch", json!({ "program": program, "input": input }));
        editor.ask(
            "setBreakpoints",
            json!({ "source": { "path": program }, "breakpoints": [breakpoint] }),
        );
        assert_eq!(editor.go("configurationDone"), "breakpoint");
        editor
    }

    /// Launches a source with this text, stopped at its entry.
    fn entering(name: &str, text: &str) -> Editor {
        let mut editor = Editor::new();
        let program = editor.write(name, text);
        editor.ask("launch", json!({ "program": program, "stopOnEntry": true }));
        assert_eq!(editor.go("configurationDone"), "entry");
        editor
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        fs::write(self.folder.path().join(name), contents).unwrap();
        self.folder.path().join(name).display().to_string()
    }

    fn request(&mut self, command: &str, arguments: Value) -> Value {
        self.seq += 1;
        let seq = self.seq;
        self.server.send(
            json!({ "type": "request", "seq": seq, "command": command, "arguments": arguments }),
        );
        self.server.wait_for(|message| message["request_seq"] == seq)
    }

    #[track_caller]
    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let response = self.request(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].clone()
    }

    #[track_caller]
    fn refusal(&mut self, command: &str, arguments: Value) -> String {
        let response = self.request(command, arguments);
        response["message"].as_str().unwrap_or_else(|| panic!("{response}")).into()
    }

    fn event(&mut self, name: &str) -> Value {
        self.server.wait_for(|message| message["event"] == name)["body"].clone()
    }

    /// The reason of the next stop, or the exit status.
    fn outcome(&mut self) -> Value {
        let event = self.server.wait_for(|it| it["event"] == "stopped" || it["event"] == "exited");
        event["body"].get("reason").unwrap_or(&event["body"]["exitCode"]).clone()
    }

    #[track_caller]
    fn go(&mut self, command: &str) -> Value {
        self.ask(command, json!({ "threadId": 1 }));
        self.outcome()
    }

    fn frames(&mut self) -> Vec<Value> {
        self.ask("stackTrace", json!({ "threadId": 1 }))["stackFrames"].as_array().unwrap().clone()
    }

    fn stack(&mut self) -> String {
        let show = |frame: &Value| format!("{}:{}", frame["name"].as_str().unwrap(), frame["line"]);
        Vec::from_iter(self.frames().iter().map(show)).join(" ")
    }

    fn scope(&mut self, frame: u32, name: &str) -> Value {
        let scopes = self.ask("scopes", json!({ "frameId": frame }))["scopes"].clone();
        scopes.as_array().unwrap().iter().find(|it| it["name"] == name).unwrap()["variablesReference"].clone()
    }

    fn variables(&mut self, reference: &Value) -> Vec<Value> {
        self.ask("variables", json!({ "variablesReference": reference }))["variables"]
            .as_array()
            .unwrap()
            .clone()
    }

    fn type_in(&mut self, line: &str) -> Value {
        self.ask("evaluate", json!({ "expression": line, "context": "repl" }))["result"].clone()
    }

    /// All that has come in a category since the last call.
    fn output(&mut self, category: &str) -> String {
        let events = self.server.passed.extract_if(.., |it| it["body"]["category"] == category);
        events.map(|event| event["body"]["output"].as_str().unwrap().to_owned()).collect()
    }
}

#[test]
fn a_failure_is_an_exception_that_a_watchpoint_leads_back_from() {
    let mut editor = Editor::in_letters("see the Sea\n", json!({ "line": 30 }));
    assert_eq!(editor.go("continue"), "exception");
    let failure = editor.ask("exceptionInfo", json!({ "threadId": 1 }));
    assert!(
        failure["description"].as_str().unwrap().contains("index outside the array"),
        "{failure}"
    );
    assert_eq!(editor.stack(), "bump:17 tally:23 (main):30");
    assert_eq!(editor.frames()[1]["source"]["path"], fixture("debug/letters.sum"));

    let locals = editor.scope(2, "Locals");
    let slots = editor.variables(&locals).remove(0);
    assert_eq!(
        (&slots["name"], &slots["value"].as_str().unwrap()[..10]),
        (&json!("slots"), "{18, 4, 4,")
    );
    let reference = &slots["variablesReference"];
    let page =
        editor.ask("variables", json!({ "variablesReference": reference, "start": 6, "count": 1 }));
    assert_eq!(page["variables"][0]["value"], "4294967282 (-14)");
    let offer =
        editor.ask("dataBreakpointInfo", json!({ "variablesReference": reference, "name": "[6]" }));
    editor.ask("setDataBreakpoints", json!({ "breakpoints": [{ "dataId": offer["dataId"] }] }));
    assert_eq!(editor.go("reverseContinue"), "data breakpoint");
    assert!(
        editor.stack().starts_with("read_line:8")
            && editor.output("console").contains("New value = 0")
    );

    editor.ask("setDataBreakpoints", json!({ "breakpoints": [] }));
    assert_eq!(editor.go("stepBack"), "step");
    let locals = editor.scope(1, "Locals");
    let set = editor
        .ask("setVariable", json!({ "variablesReference": locals, "name": "c", "value": "'s'" }));
    assert_eq!(set["value"], "115");
    assert_eq!(editor.go("continue"), 0);
    assert_eq!(editor.output("stdout"), "e: 4\n");
    editor.event("terminated");
    editor.ask("disconnect", Value::Null);
    assert_eq!(editor.server.finish(), Some(0));
}

#[test]
fn stepping_goes_both_ways_from_a_conditional_breakpoint() {
    let mut editor = Editor::in_letters("abc\n", json!({ "line": 23, "condition": "i = 1" }));
    assert_eq!(editor.type_in("slots[i] + 10"), "11");
    for (command, stack) in [
        ("stepIn", "bump:17 tally:23 (main):30"),
        ("stepOut", "tally:24 (main):30"),
        ("stepBack", "tally:23 (main):30"),
        ("next", "tally:24 (main):30"),
        ("stepBack", "tally:23 (main):30"),
    ] {
        editor.go(command);
        assert_eq!(editor.stack(), stack, "{command}");
    }
    let finger = editor.type_in("$pc");
    for command in ["stepIn", "stepBack"] {
        editor.ask(command, json!({ "threadId": 1, "granularity": "instruction" }));
        editor.outcome();
        assert_eq!(editor.type_in("$pc") == finger, command == "stepBack");
    }
    assert!(editor.type_in("info args").as_str().unwrap().contains("n = 3"));
    editor.type_in("reverse-finish");
    assert_eq!((editor.outcome(), editor.stack()), (json!("step"), "(main):30".into()));
    assert_eq!(editor.go("reverseContinue"), "entry");
    assert!(editor.frames()[0]["source"].is_object());
}

#[test]
fn breakpoints_may_come_before_the_program_and_say_why_they_cannot_be_set() {
    let (mut editor, program) = (Editor::new(), fixture("debug/letters.sum"));
    let lines =
        json!([{ "line": 15 }, { "line": 17, "condition": "nothing > 1" }, { "line": 999 }]);
    editor.ask("setBreakpoints", json!({ "source": { "path": program }, "breakpoints": lines }));
    editor.ask("setFunctionBreakpoints", json!({ "breakpoints": [{ "name": "tally" }] }));
    editor.ask("configurationDone", Value::Null);
    let input = editor.write("input", "\n");
    editor.ask("launch", json!({ "program": program, "input": input }));
    let [moved, condition, beyond] =
        [0; 3].map(|_| editor.event("breakpoint")["breakpoint"].clone());
    assert!(moved["verified"] == true && moved["line"].as_u64() > Some(15), "{moved}");
    assert!(
        condition["message"].as_str().unwrap().contains("`nothing`") && beyond["verified"] == false
    );
    assert_eq!(editor.outcome(), "function breakpoint");
}

#[test]
fn a_running_program_answers_takes_breakpoints_and_pauses() {
    let text = "let i = 0\nprocedure spin {\n while 1 do {\n let i = i + 1 } }\nspin()\nprint 1";
    let mut editor = Editor::entering("spin.sum", text);
    assert_eq!((editor.go("next"), editor.stack()), (json!("step"), "(main):5".into()));
    editor.ask("next", json!({ "threadId": 1 }));
    // Answering interrupts the step, which must not then end inside the call.
    editor.ask("threads", Value::Null);
    assert!(editor.refusal("stepIn", json!({ "threadId": 1 })).contains("not stopped"));
    assert_eq!(editor.go("pause"), "pause");
    editor.ask("continue", json!({ "threadId": 1 }));
    let source = editor.frames()[0]["source"].clone();
    editor.ask("setBreakpoints", json!({ "source": source, "breakpoints": [{ "line": 4 }] }));
    assert_eq!((editor.outcome(), editor.stack()), (json!("breakpoint"), "spin:4 (main):5".into()));
    editor.ask("setBreakpoints", json!({ "source": source }));
    editor.ask("continue", json!({ "threadId": 1 }));
    assert_eq!(editor.server.finish(), Some(0));
}

#[test]
fn the_console_is_the_programs_input_and_output() {
    let mut editor = Editor::entering(
        "echo.sum",
        "scan c\nwhile c != -1 do {\n print c\n scan c\n}\nprint 200 + 0",
    );
    editor.ask("next", json!({ "threadId": 1 }));
    assert!(editor.event("output")["output"].as_str().unwrap().contains("waits for input"));
    editor.type_in("é😀");
    assert_eq!((editor.outcome(), editor.stack()), (json!("step"), "(main):2".into()));
    // These stops come in the middle of a character.
    (0..4).for_each(|_| _ = editor.go("next"));
    editor.ask("continue", json!({ "threadId": 1 }));
    editor.type_in("^D");
    assert_eq!((editor.outcome(), editor.output("stdout")), (json!(0), "é😀\n\u{fffd}".into()));
}

#[test]
fn nested_arrays_open_and_a_watch_on_a_local_ends_with_its_call() {
    let text = "let grid = [[7, 8], [9]]\nprocedure p(n) {\n let n = n + 1\n return n }\nprintnum p(1) + grid[0][1]";
    let mut editor = Editor::entering("grid.sum", text);
    editor.go("next");
    let globals = editor.scope(1, "Globals");
    let grid = editor.variables(&globals)[0]["variablesReference"].clone();
    let row = editor.variables(&grid)[0]["variablesReference"].clone();
    editor.ask("setVariable", json!({ "variablesReference": row, "name": "[1]", "value": "40" }));
    let hex = json!({ "expression": "grid[0][1]", "format": { "hex": true } });
    assert_eq!(editor.ask("evaluate", hex)["result"], "0x28");
    editor.go("stepIn");
    let offer = editor.ask("dataBreakpointInfo", json!({ "name": "n", "frameId": 1 }));
    editor.ask("setDataBreakpoints", json!({ "breakpoints": [{ "dataId": offer["dataId"] }] }));
    assert_eq!([editor.go("continue"), editor.go("continue")], ["data breakpoint"; 2]);
    assert_eq!(editor.event("breakpoint")["reason"], "removed");
    assert_eq!((editor.go("continue"), editor.output("stdout")), (json!(0), "42".into()));
}

#[test]
fn an_image_has_registers_and_disassembly() {
    let mut editor = Editor::new();
    let bare = um_isa::assemble("const r1, 65\nout r1\ndiv r1, r1, r0\nhalt").unwrap();
    let program = editor.write("bare.um", bare.to_bytes());
    editor.ask("launch", json!({ "program": program }));
    let breakpoint = json!({ "instructionReference": "0x2", "offset": -1 });
    editor.ask("setInstructionBreakpoints", json!({ "breakpoints": [breakpoint] }));
    assert_eq!(
        (editor.go("configurationDone"), editor.stack()),
        (json!("instruction breakpoint"), "offset 1:0".into())
    );
    let around =
        json!({ "memoryReference": "0x1", "instructionOffset": -2, "instructionCount": 6 });
    let listing = editor.ask("disassemble", around)["instructions"].as_array().unwrap().clone();
    let texts = Vec::from_iter(listing.iter().map(|it| it["instruction"].as_str().unwrap()));
    assert_eq!(
        texts,
        [
            "(outside array 0)",
            "const r1, 65",
            "out r1",
            "div r1, r1, r0",
            "halt",
            "(outside array 0)"
        ]
    );

    let registers = editor.scope(1, "Registers");
    assert_eq!(editor.variables(&registers)[1]["value"], "65");
    editor.ask(
        "setVariable",
        json!({ "variablesReference": registers, "name": "r1", "value": "66" }),
    );
    assert_eq!((editor.go("continue"), editor.output("stdout")), (json!("exception"), "B".into()));
    editor
        .ask("setVariable", json!({ "variablesReference": registers, "name": "pc", "value": "0" }));
    assert_eq!(editor.outcome(), "goto");
    editor.ask("setInstructionBreakpoints", json!({ "breakpoints": [] }));
    assert_eq!([editor.go("continue"), editor.go("continue")], [json!("exception"), json!(255)]);
}

#[test]
fn an_image_brings_its_own_source_if_the_file_has_changed() {
    let mut editor = Editor::new();
    let program = editor.write("letters.um", image("letters.sum", &["-O0"]).to_bytes());
    let changed = editor.write("letters.sum", "print 1");
    editor.ask("launch", json!({ "program": program, "stopOnEntry": true }));
    editor.go("configurationDone");
    let source = editor.frames()[0]["source"].clone();
    let copy = editor.ask("source", json!({ "sourceReference": source["sourceReference"] }));
    assert_eq!(copy["content"], fs::read_to_string(fixture("debug/letters.sum")).unwrap());
    for (source, is_set) in [(source, true), (json!({ "path": changed }), false)] {
        let set = editor
            .ask("setBreakpoints", json!({ "source": source, "breakpoints": [{ "line": 8 }] }));
        assert_eq!(set["breakpoints"][0]["verified"], is_set);
    }
}

#[test]
fn assembly_is_built_from_several_files_or_shows_a_compilers_source() {
    let mut editor = Editor::new();
    let files = ["start", "balance", "print"].map(|name| format!("{name}.ums"));
    let (cwd, input) = (fixture("tufts"), editor.write("input", "((a)\n"));
    assert!(
        editor
            .refusal("launch", json!({ "program": files[1], "cwd": cwd }))
            .contains("several files")
    );
    editor.ask(
        "launch",
        json!({ "program": files, "cwd": cwd, "input": input, "comparisons": "wrapping" }),
    );
    assert_eq!(
        (editor.go("configurationDone"), editor.output("stdout")),
        (json!(0), "balance: 1\n".into())
    );

    let mut editor = Editor::new();
    editor.ask("launch", json!({ "program": fixture("debug/ratio.uma") }));
    assert_eq!(
        (editor.go("configurationDone"), editor.stack()),
        (json!("exception"), "ratio:2 main:5".into())
    );
    assert_eq!(editor.frames()[0]["source"]["path"], fixture("debug/ratio.toy"));
}

#[test]
fn bad_requests_get_errors() {
    let mut editor = Editor::new();
    let wrong = editor.write("wrong.sum", "print (\nprint 1\nlet 2");
    for (command, arguments, reason) in [
        ("dance", json!({}), "no request `dance`"),
        ("next", json!({ "threadId": 1 }), "no program"),
        ("launch", json!({}), "`program`"),
        ("launch", json!({ "program": 5 }), "must be a file's name"),
        ("launch", json!({ "program": [] }), "names no file"),
        ("launch", json!({ "program": "/no/such.um" }), "No such file"),
        ("launch", json!({ "program": fixture("sum/hello.sum"), "input": "/" }), "is a folder"),
        ("launch", json!({ "program": wrong }), "wrong.sum:2:1: error: "),
    ] {
        let refusal = editor.refusal(command, arguments);
        assert!(refusal.contains(reason), "{refusal}");
    }
    assert!(editor.output("stderr").contains("wrong.sum:3:5: error: "));
    for message in ["{", "[]", r#"{"seq": 0}"#] {
        editor.server.send(message);
        assert_eq!(editor.server.wait_for(|it| it["request_seq"] == 0)["success"], false);
    }

    let mut editor = Editor::entering("one.sum", "let a = [1]\nprint a[0]");
    let most = u64::MAX;
    for (command, arguments) in [
        ("launch", json!({ "program": "a.sum" })),
        ("scopes", json!({ "frameId": most })),
        ("scopes", json!({ "frameId": 0 })),
        ("variables", json!({ "variablesReference": 77 })),
        ("variables", json!({ "variablesReference": -1 })),
        ("evaluate", json!({ "expression": "1 / 0" })),
        ("evaluate", json!({ "expression": "quit", "context": "repl" })),
        ("setExpression", json!({ "expression": "1", "value": "2" })),
        ("source", json!({ "sourceReference": 9 })),
        ("exceptionInfo", json!({ "threadId": 1 })),
        ("disassemble", json!({ "memoryReference": "here", "instructionCount": 1 })),
        ("disassemble", json!({ "memoryReference": "0", "instructionCount": most })),
    ] {
        editor.refusal(command, arguments);
    }
    editor.ask("stackTrace", json!({ "threadId": 1, "startFrame": most, "levels": most }));
    editor.ask(
        "disassemble",
        json!({ "memoryReference": "1", "offset": i64::MAX, "instructionCount": 2 }),
    );
    assert_eq!(editor.go("continue"), 0);
}
