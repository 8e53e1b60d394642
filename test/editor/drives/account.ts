import assert from 'node:assert/strict';
import * as vscode from 'vscode';
import { startOxServer, type OxServer, type OxServerOptions } from '../../../src/demo';
import { activateExtension, eventually, resetWorkspace } from '../harness/api';
import { Line } from './line';

export const { fs } = vscode.workspace;

export async function run<T>(command: string, ...args: unknown[]) {
  return vscode.commands.executeCommand<T>(`oxdrive.${command}`, ...args);
}

/** An account on a server of its own, for the suites inside the extension host. */
export class TestAccount {
  server!: OxServer;
  line!: Line;
  id!: string;

  async start(options: OxServerOptions = {}, seed?: (server: OxServer) => void) {
    await activateExtension();
    this.server = await startOxServer({ empty: true, ...options });
    this.line = await Line.to(this.server);
    seed?.(this.server);
    this.id = await run('addAccount', { url: this.line.url, user: 'demo', password: 'demo' });
    return this;
  }

  async stop() {
    await resetWorkspace();
    this.line.up();
    await run('removeAccount', this.id, { confirm: false });
    this.line.close();
    await this.server.close();
  }

  uri(path: string) {
    return vscode.Uri.from({ scheme: 'oxdrive', authority: this.id, path });
  }

  async read(path: string) {
    return Buffer.from(await fs.readFile(this.uri(path))).toString();
  }

  async write(path: string, text: string) {
    await fs.writeFile(this.uri(path), Buffer.from(text));
  }

  async names(path: string) {
    return (await fs.readDirectory(this.uri(path))).map(([name]) => name).sort();
  }

  /** The requests since the log was cleared, without the listener's. */
  requests() {
    return this.server.requests.filter(
      ({ module, action }) => action !== 'listen' && !module.startsWith('config'),
    );
  }

  /** Waits until the listener is in place and all that its start has caused is over. */
  async settle() {
    await this.names('/');
    await eventually(() => this.server.waitingListeners() > 0);
    const marker = `marker-${this.server.requests.length}-${Date.now()}`;
    this.server.files.write(`/${marker}`, '');
    await eventually(async () => (await this.names('/')).includes(marker));
    this.server.files.remove(`/${marker}`, { hard: true });
    await eventually(async () => !(await this.names('/')).includes(marker));
    this.server.clearRequests();
  }
}

/** Gives each test of the enclosing `describe` a fresh account. */
export function useAccount(seed?: (server: OxServer) => void, options?: OxServerOptions) {
  const account = new TestAccount();
  beforeEach(async () => void (await account.start(options, seed)));
  afterEach(() => account.stop());
  return account;
}

export async function open(uri: vscode.Uri) {
  return (await vscode.window.showTextDocument(uri, { preview: false })).document;
}

export async function append(document: vscode.TextDocument, text: string) {
  const edit = new vscode.WorkspaceEdit();
  edit.insert(document.uri, document.positionAt(Infinity), text);
  await vscode.workspace.applyEdit(edit);
  await eventually(() => document.isDirty);
}

/** For any service. The file holds `one` at first. */
export async function assertGuardedSaves(
  uri: vscode.Uri,
  files: { readText(path: string): string; write(path: string, text: string): unknown },
) {
  const document = await open(uri);
  assert.equal(document.getText(), 'one');
  for (const text of [' two', ' three']) {
    await append(document, text);
    assert.ok(await document.save());
  }
  assert.equal(files.readText(uri.path), 'one two three');

  await append(document, ' mine');
  files.write(uri.path, 'theirs');
  assert.equal(await document.save(), false);
  assert.equal(files.readText(uri.path), 'theirs');
}
