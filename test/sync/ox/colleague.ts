import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { RawClient } from '../../servers/ox/rawClient';

export interface Login {
  apiUrl: string;
  name: string;
  password: string;
}

export const RIGHTS = { viewer: 257, reviewer: 33025, author: 4227332, admin: 272662788 };
const OWNER = 403710016;

/** A second user, who owns a scratch folder and works in it over plain HTTP, as the web client does. */
export class Colleague {
  readonly name = `oxdrive-contract-${randomUUID().slice(0, 8)}`;
  private readonly client: RawClient;
  private readonly ids = new Map<string, string>();
  private me = 0;

  constructor(private readonly login: Login) {
    this.client = new RawClient({ apiUrl: login.apiUrl, files: {} } as never);
  }

  async start() {
    const { name, password } = this.login;
    this.me = (await this.client.login({ name, password })).user_id;
    const home = await this.call('config/folder/infostore', undefined);
    this.ids.set('', await this.newFolder(home, this.name));
  }

  async close() {
    await this.call('folders', 'delete', { hardDelete: true }, [this.ids.get('')]);
    await this.client.send('login', 'logout');
  }

  /** A new folder takes its parent's permissions. */
  async mkdir(path: string): Promise<string> {
    const [parent, name] = split(path);
    if (!this.ids.has(path))
      this.ids.set(path, await this.newFolder(await this.mkdir(parent), name));
    return this.ids.get(path);
  }

  /** Without rights, the folder becomes invisible to the user. */
  async share(path: string, user: string, bits?: number) {
    const permissions = [
      { entity: this.me, group: false, bits: OWNER },
      ...(bits ? [{ entity: Number(user), group: false, bits }] : []),
    ];
    await this.call('folders', 'update', { id: await this.mkdir(path) }, { permissions });
  }

  async add(files: Record<string, string>) {
    for (const [path, content] of Object.entries(files)) {
      const [folder, filename] = split(path);
      const form = new FormData();
      form.set('json', JSON.stringify({ folder_id: await this.mkdir(folder), filename }));
      form.set('file', new Blob([content]), filename);
      await this.call('files', 'new', { plainJson: true }, form);
    }
  }

  async setLock(path: string, action: 'lock' | 'unlock') {
    const [folder, name] = split(path);
    const rows = await this.call('files', 'all', {
      folder: this.ids.get(folder),
      columns: '1,702',
    });
    await this.call('files', action, { id: rows.find((row) => row[1] === name)[0] });
  }

  /** Every file with its content, also those that sync cannot see. Partial uploads are left out. */
  async files(folder = this.ids.get(''), prefix = '', found: Record<string, string> = {}) {
    for (const [id, name] of await this.call('files', 'all', { folder, columns: '1,702' })) {
      found[prefix + name] = await (
        await this.client.send('files', 'document', { id, folder })
      ).text();
    }
    for (const [id, name] of await this.call('folders', 'list', {
      parent: folder,
      columns: '1,300',
    })) {
      if (name !== '.drive') await this.files(id, `${prefix}${name}/`, found);
    }
    return found;
  }

  private newFolder(parent: string, title: string) {
    return this.call('folders', 'new', { folder_id: parent }, { title, module: 'infostore' });
  }

  private async call(...request: Parameters<RawClient['call']>) {
    const { data, code } = await this.client.call(...request);
    assert.equal(code, undefined, `${request[0]} ${request[1]}: ${code}`);
    return data;
  }
}

function split(path: string) {
  const slash = path.lastIndexOf('/');
  return [path.slice(0, Math.max(slash, 0)), path.slice(slash + 1)];
}
