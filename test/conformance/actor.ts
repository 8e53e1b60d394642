import { createHash } from 'node:crypto';
import type { Account } from './account';
import { type Normaliser, sortedBy } from './normalise';

export const md5 = (data: string | Buffer) => createHash('md5').update(data).digest('hex');
/** A `timestamp` that no file is newer than. */
export const future = Date.UTC(2100, 0);

export const fileColumns = '1,2,3,5,20,108,109,702,703,704,705,707,708,711,751';
export const folderColumns = '1,2,6,20,300,302,304,305,306,308';

export interface Exchange {
  request: unknown;
  reply: unknown;
}

/** Cuts a reply down to what belongs to the history, where it also tells of the whole account. */
type Narrow = (data) => unknown;

/** Rows become objects, in the order of their names unless the call has an order of its own. */
function withNamedColumns(reply, params) {
  if (!params.columns || !Array.isArray(reply.data)) return reply;
  const columns = String(params.columns).split(',');
  const rows = reply.data.map((row) => Object.fromEntries(columns.map((id, at) => [id, row[at]])));
  const isOrdered = params.sort || params.action === 'path' || params.action === 'versions';
  return { ...reply, data: isOrdered ? rows : sortedBy(rows, (row) => row[702] ?? row[300]) };
}

/** One login within one history. Every call goes into the transcript. */
export class Actor {
  constructor(
    private readonly name: string,
    private readonly account: Account,
    readonly root: string,
    private readonly normaliser: Normaliser,
    private readonly transcript: Exchange[],
  ) {}

  at(root: string): Actor {
    return new Actor(this.name, this.account, root, this.normaliser, this.transcript);
  }

  async call(module: string, action: string | undefined, given = {}, body?, narrow?: Narrow) {
    const params = { action, timezone: 'UTC', ...given };
    const { status, body: raw } = await this.account.send(module, params, body);
    let reply = withNamedColumns(raw, params);
    if (status !== 200) reply = { status };
    else if (module === 'multiple' && Array.isArray(raw))
      reply = raw.map((each, at) => withNamedColumns(each, body[at]));
    else if (narrow && reply.data)
      reply = { ...reply, data: narrow(reply.data), timestamp: undefined };
    const { name: by, normaliser } = this;
    this.transcript.push({
      request: {
        call: `${module} ${action ?? ''}`.trim(),
        by,
        ...normaliser.apply({ params: given, body }),
      },
      reply: normaliser.apply(reply),
    });
    return reply;
  }

  drive(action: string, params = {}, body?, narrow?: Narrow) {
    const common = { root: this.root, apiVersion: 8, driveMeta: false, device: 'PC' };
    return this.call('drive', action, { ...common, ...params }, body, narrow);
  }

  files(action: string, params = {}, body?, narrow?: Narrow) {
    return this.call('files', action, params, body, narrow);
  }

  folders(action: string, params = {}, body?, narrow?: Narrow) {
    return this.call('folders', action, params, body, narrow);
  }

  async syncfiles(path: string, originalVersions, clientVersions, rest = {}) {
    const body = { originalVersions, clientVersions, ...rest };
    return (await this.drive('syncfiles', { path }, body)).data?.actions ?? [];
  }

  async syncfolders(originalVersions, clientVersions, rest = {}) {
    const body = { originalVersions, clientVersions, ...rest };
    return (await this.drive('syncfolders', {}, body)).data?.actions ?? [];
  }

  /** `bytes` is the chunk that is sent, if not the whole content. */
  upload(path: string, newName: string, content: string | Buffer, params = {}, bytes = content) {
    const target = {
      path,
      newName,
      newChecksum: md5(content),
      totalLength: Buffer.byteLength(content),
    };
    return this.drive('upload', { ...target, binary: true, ...params }, Buffer.from(bytes));
  }

  /** A multipart `new` or `update`. */
  save(action: string, params, json, content: string | Buffer, type = 'text/plain') {
    const form = new FormData();
    form.set('json', JSON.stringify(json));
    form.set('file', new Blob([content], { type }), json.filename ?? 'blob');
    return this.files(action, { plainJson: true, extendedResponse: true, ...params }, form);
  }

  async mkdir(parent: string, title: string): Promise<string> {
    const body = { title, module: 'infostore' };
    return (await this.folders('new', { folder_id: parent, autorename: false }, body)).data;
  }

  async directory(path: string) {
    const { data } = await this.drive('directoryMetadata', { path });
    return { path, checksum: data?.checksum ?? md5('') };
  }

  async list(folder = this.root) {
    return (await this.files('all', { folder, columns: fileColumns })).data ?? [];
  }

  /** Lists the whole tree, hidden items included, so that a difference in state shows at once. */
  async survey() {
    const tree = [{ path: '/', id: this.root, files: [] }];
    for (const folder of tree) {
      const [files, folders] = await this.call('multiple', undefined, { continue: true }, [
        {
          module: 'files',
          action: 'all',
          folder: folder.id,
          columns: fileColumns,
          timezone: 'UTC',
        },
        { module: 'folders', action: 'list', parent: folder.id, columns: folderColumns, all: 1 },
      ]);
      folder.files = (files.data ?? []).map((row) => ({
        id: row[1],
        name: row[702],
        checksum: row[708],
      }));
      for (const row of folders.data ?? []) {
        tree.push({ path: `${folder.path.replace(/\/$/, '')}/${row[300]}`, id: row[1], files: [] });
      }
    }
    return tree;
  }
}
