import { Account, type Credentials } from './account';

export interface Address {
  apiUrl: string;
  owner: Credentials;
  /** A second user of the same context. */
  partner?: Credentials;
  /** An application password of the owner, from the Drive template. */
  app?: Credentials;
}

export interface Person {
  account: Account;
  homeId: string;
  id: number;
  displayName: string;
  email: string;
}

async function meet(apiUrl: string, credentials: Credentials): Promise<Person> {
  const account = await new Account(apiUrl).signIn(credentials);
  const homeId = String(await account.data('config/folder/infostore', {}));
  const user = await account.data('user', { action: 'get', id: account.userId });
  return {
    account,
    homeId,
    id: account.userId,
    displayName: user.display_name,
    email: user.email1,
  };
}

/** A server with its signed-in users and the scratch folder that all histories work in. */
export class Site {
  private constructor(
    readonly scratchName: string,
    readonly scratchId: string,
    readonly owner: Person,
    readonly partner: Person | undefined,
    readonly app: Account | undefined,
  ) {}

  static async open({ apiUrl, ...logins }: Address, scratchName: string): Promise<Site> {
    const owner = await meet(apiUrl, logins.owner);
    const partner = logins.partner && (await meet(apiUrl, logins.partner));
    const app = logins.app && (await new Account(apiUrl).signIn(logins.app));
    return new Site(
      scratchName,
      await mkdir(owner, owner.homeId, scratchName),
      owner,
      partner,
      app,
    );
  }

  addRoot(name: string): Promise<string> {
    return mkdir(this.owner, this.scratchId, name);
  }

  /** Removes the scratch folder, and from the trash only what came from it. */
  async close(): Promise<void> {
    const params = { action: 'delete', hardDelete: true, failOnError: true };
    await this.owner.account.data('folders', params, [this.scratchId]);
    await this.app?.signOut();
    for (const { account, homeId: root } of [this.owner, this.partner ?? []].flat()) {
      await clearTrash(account, root, this.scratchName);
      await account.signOut();
    }
  }
}

/** A real server can fail halfway through a long list, so this asks until nothing is left. */
async function clearTrash(account: Account, root: string, scratchName: string): Promise<void> {
  const ours = (items = []) =>
    items.filter(({ origin }) => origin?.includes(scratchName)).map(({ name }) => name);
  for (let attempt = 0; attempt < 10; attempt++) {
    const trash = await account.data('drive', { action: 'trashContents', root });
    const names = { files: ours(trash.files), directories: ours(trash.directories) };
    if (names.files.length + names.directories.length === 0) return;
    await account.send('drive', { action: 'deleteFromTrash', root }, names);
  }
  console.error(`Items from ${scratchName} are left in the trash.`);
}

async function mkdir({ account }: Person, parent: string, title: string): Promise<string> {
  const params = { action: 'new', folder_id: parent };
  return String(await account.data('folders', params, { title, module: 'infostore' }));
}
