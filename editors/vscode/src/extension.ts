// Connects VS Code to um-lsp and um-dap, which do all the work.

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

const LANGUAGES = ["sum", "uma", "ums"];

let client: LanguageClient | undefined;
/** The last restart of the language server. Each waits for the one before it. */
let restarting: Promise<void> = Promise.resolve();

function setting(name: "toolsFolder" | "comparisons"): string {
  return vscode.workspace.getConfiguration("um").get(name, "");
}

/** A desktop session's PATH often lacks the folder that Cargo installs to. */
function findTool(name: string): string {
  const cargo = join(process.env.CARGO_HOME ?? join(homedir(), ".cargo"), "bin");
  const usual = [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), cargo];
  const folders = setting("toolsFolder") ? [setting("toolsFolder")] : usual;
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (path === undefined) {
    throw new Error(`${name} was not found. Install um-editor with Cargo, or set um.toolsFolder.`);
  }
  return path;
}

async function restartLanguageServer(files: vscode.FileSystemWatcher): Promise<void> {
  try {
    await deactivate();
    client = new LanguageClient(
      "um",
      "Universal Machine",
      { command: findTool("um-lsp") },
      {
        documentSelector: LANGUAGES.map((language) => ({ language })),
        initializationOptions: { comparisons: setting("comparisons") },
        synchronize: { fileEvents: files },
      },
    );
    await client.start();
  } catch (error) {
    vscode.window.showErrorMessage(error instanceof Error ? error.message : String(error));
  }
}

/** With no launch.json, the configuration is empty, and the file at hand is debugged. */
function resolveDebugConfiguration(
  folder: vscode.WorkspaceFolder | undefined,
  given: vscode.DebugConfiguration,
): vscode.DebugConfiguration {
  const program = vscode.window.activeTextEditor?.document.uri.fsPath;
  const atHand = { type: "um", request: "launch", name: "Debug this file", program };
  const defaults = { cwd: folder?.uri.fsPath, comparisons: setting("comparisons") };
  return { ...defaults, ...given, ...(given.type ? {} : atHand) };
}

export function activate(context: vscode.ExtensionContext): void {
  const files = vscode.workspace.createFileSystemWatcher("**/*.ums");
  const restart = (): void => {
    restarting = restarting.then(() => restartLanguageServer(files));
  };
  context.subscriptions.push(
    files,
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("um")) {
        restart();
      }
    }),
    vscode.debug.registerDebugConfigurationProvider("um", { resolveDebugConfiguration }),
    vscode.debug.registerDebugAdapterDescriptorFactory("um", {
      createDebugAdapterDescriptor: () => new vscode.DebugAdapterExecutable(findTool("um-dap")),
    }),
  );
  restart();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) {
    await client.stop();
  }
}
