import * as vscode from 'vscode';
import type { Base, BaseStore } from './baseStore';
import { sha256 } from './diskCache';
import { allTabs, documentAt, keyOfUri, uriOfTab } from './editors';

interface Read {
  readonly base: Base;
  readonly text: string;
  readonly time: number;
}

interface Editing {
  base?: Base;
  /** What to go back to, should the text at this version turn out not to have come from a read. */
  unsure?: { readonly version: number; readonly base?: Base };
}

/** A document is loaded within this time of its read. */
const LOAD_MS = 10_000;

/** The same for a file's bytes and for the editor's text of them, if they are Unicode. */
export function textPrint(content: Uint8Array | string): string {
  const text = typeof content === 'string' ? content : decode(content);
  return sha256(text.replace(/\r\n?/g, '\n'));
}

function decode(bytes: Uint8Array): string {
  const mark = Buffer.from(bytes.subarray(0, 2)).toString('hex');
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

/**
 * Knows which version each open editor was loaded from. The editor does not say who a read is for,
 * so a read becomes a document's base only when the document takes on its text without being edited.
 */
export class DocumentBases implements vscode.Disposable {
  private readonly documents = new Map<string, Editing>();
  /** Notebooks and custom editors show us no text: their base is the last read before an edit. */
  private readonly otherEditors = new Map<string, Editing>();
  private readonly reads = new Map<string, Read[]>();
  private readonly subscriptions: vscode.Disposable;

  constructor(private readonly store: BaseStore) {
    for (const document of vscode.workspace.textDocuments) this.onOpen(document);
    this.onTabs();
    this.subscriptions = vscode.Disposable.from(
      vscode.workspace.onDidOpenTextDocument((document) => this.onOpen(document)),
      vscode.workspace.onDidChangeTextDocument((event) => this.onChange(event)),
      vscode.workspace.onDidCloseTextDocument((document) => this.onClose(document)),
      vscode.window.tabGroups.onDidChangeTabs(() => this.onTabs()),
    );
  }

  /** True if a document is open on the file, or another kind of editor has unsaved changes. */
  has(key: string): boolean {
    return this.editing(key) !== undefined;
  }

  get(key: string): Base | undefined {
    return this.editing(key)?.base;
  }

  set(key: string, base: Base | undefined): void {
    const editing = this.editing(key);
    if (!editing) return;
    editing.base = base;
    editing.unsure = undefined;
    if (this.store.get(key) ?? documentAt(key)?.isDirty ?? true) this.store.set(key, base);
  }

  /** The last read or write of the file, by anyone in this window. */
  lastSeen(key: string): Base | undefined {
    return this.reads.get(key)?.at(-1)?.base;
  }

  noteContent(key: string, base: Base, bytes: Uint8Array): void {
    const read = { base, text: textPrint(bytes), time: performance.now() };
    const earlier = (this.reads.get(key) ?? []).filter(
      ({ base: { revision }, time }) => revision !== base.revision && read.time - time < LOAD_MS,
    );
    this.reads.set(key, [...earlier, read]);
    // A reload that brings the text that is already there raises no event.
    const document = documentAt(key);
    if (document && !document.isDirty && this.get(key)?.revision !== base.revision) {
      if (textPrint(document.getText()) === read.text) this.set(key, base);
    }
  }

  /** Unsaved text follows a renamed file into a new document, and so must its base. */
  move(from: string, to: string): void {
    const rekey = (key: string): string | undefined =>
      key === from || key.startsWith(`${from}/`) ? to + key.slice(from.length) : undefined;
    if (from === to) return;
    for (const [key, { base }] of [...this.documents, ...this.otherEditors]) {
      const moved = rekey(key);
      if (moved) this.store.set(moved, base);
    }
    for (const [key, reads] of [...this.reads]) {
      const moved = rekey(key);
      if (!moved) continue;
      this.reads.set(moved, reads);
      this.reads.delete(key);
    }
  }

  /** What comes to lie there next is another file. */
  forgetReads(key: string): void {
    for (const known of this.reads.keys()) {
      if (known === key || known.startsWith(`${key}/`)) this.reads.delete(known);
    }
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private editing(key: string): Editing | undefined {
    return this.otherEditors.get(key) ?? this.documents.get(key);
  }

  private onOpen(document: vscode.TextDocument): void {
    const key = keyOfUri(document.uri);
    // A change of language is announced as a close and an open.
    if (!key || this.documents.has(key)) return;
    const editing: Editing = { base: this.store.get(key) };
    this.documents.set(key, editing);
    if (document.isDirty) return;
    // With no read, the document is older than this extension host: only its text is known.
    const fallback = this.recentRead(key) ?? { hashes: [sha256(document.getText())] };
    this.load(key, document, editing, fallback);
  }

  private onChange({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    const key = keyOfUri(document.uri);
    const editing = key && this.documents.get(key);
    if (!key || !editing) return;
    if (document.isDirty) {
      if (editing.unsure?.version === document.version) this.set(key, editing.unsure.base);
      if (editing.unsure ?? !this.store.get(key)) this.set(key, editing.base);
    } else if (contentChanges.length > 0) {
      this.load(key, document, editing, this.recentRead(key, editing.base) ?? editing.base);
    }
  }

  /**
   * Text from a backup, and the first keystroke, also arrive in a document that is marked as saved.
   * The mark follows at once, at the same version, and then the step is taken back.
   */
  private load(
    key: string,
    document: vscode.TextDocument,
    editing: Editing,
    fallback?: Base,
  ): void {
    const text = textPrint(document.getText());
    const unsure = { version: document.version, base: editing.base };
    const matching = this.reads.get(key)?.findLast((read) => read.text === text);
    editing.base = matching?.base ?? fallback;
    editing.unsure = unsure;
  }

  /** For text in a legacy encoding. The oldest candidate can at worst cause a needless question. */
  private recentRead(key: string, known?: Base): Base | undefined {
    const reads = this.reads.get(key) ?? [];
    const after = reads.findIndex(({ base }) => base.revision === known?.revision);
    return reads.slice(after + 1).find(({ time }) => performance.now() - time < LOAD_MS)?.base;
  }

  private onClose(document: vscode.TextDocument): void {
    const key = keyOfUri(document.uri);
    if (!key || !document.isClosed) return;
    this.documents.delete(key);
    if (!document.isDirty) this.store.set(key, undefined);
  }

  private onTabs(): void {
    const edited = new Set<string>();
    for (const tab of allTabs()) {
      const isText = !(
        tab.input instanceof vscode.TabInputCustom || tab.input instanceof vscode.TabInputNotebook
      );
      const key = keyOfUri(uriOfTab(tab));
      if (key && tab.isDirty && !isText && !documentAt(key)?.isDirty) edited.add(key);
    }
    for (const key of this.otherEditors.keys()) {
      if (edited.has(key)) continue;
      this.otherEditors.delete(key);
      if (!this.documents.has(key)) this.store.set(key, undefined);
    }
    for (const key of edited) {
      if (this.otherEditors.has(key)) continue;
      this.otherEditors.set(key, { base: this.store.get(key) ?? this.lastSeen(key) });
      this.store.set(key, this.get(key));
    }
  }
}
