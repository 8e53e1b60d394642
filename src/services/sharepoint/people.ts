import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import { expiryClock } from '../../drive/clock';
import { DriveError, isDriveError } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { ROOT, nameOf } from '../../drive/paths';
import type { Grant, GrantOptions, People, Person, Role } from '../../drive/sharing';
import { lenient } from '../shared/schemas';
import type { SharePointApi } from './api';
import { type Item, MAY, selecting } from './items';
import type { Query } from './odata';
import { resultsOf } from './replies';
import type { RestRequest } from './site';
import { escapeXml } from './xml';

/** SharePoint's numbers for its built-in permission levels. */
const LEVELS = { viewer: 2, author: 3, admin: 5 } as const;
const LIMITED_ACCESS = 1;
const USER = 1;
const MAX_SUGGESTIONS = 20;
const USERS_KEPT_MS = 300_000;

const principalSchema = v.object({
  Id: v.number(),
  Title: v.string(),
  LoginName: v.string(),
  Email: lenient(v.string()),
  PrincipalType: v.number(),
});
type Principal = v.InferOutput<typeof principalSchema>;

const levelSchema = v.object({
  Id: v.number(),
  RoleTypeKind: v.number(),
  BasePermissions: lenient(v.object({ Low: v.pipe(v.string(), v.transform(Number)) })),
});
type Level = v.InferOutput<typeof levelSchema>;

const assignmentSchema = v.object({
  Member: principalSchema,
  RoleDefinitionBindings: resultsOf(levelSchema),
});

interface Access {
  readonly item: Item;
  readonly inherits: boolean;
  readonly holders: { readonly principal: Principal; readonly levels: readonly Level[] }[];
}

/** A person's id is the login name. */
export class SharePointPeople implements People {
  readonly supports = { guests: false, subfolders: false };
  private users: { readonly all: Principal[]; readonly until: number } | undefined;

  constructor(private readonly api: SharePointApi) {}

  roles(): readonly Role[] {
    return ['viewer', 'author', 'admin'];
  }

  async suggest(text: string, options?: CallOptions): Promise<Person[]> {
    if (!this.users || expiryClock() > this.users.until) {
      const request = {
        resource: 'web/SiteUsers',
        label: 'SiteUsers',
        item: l10n.t("The site's users"),
      };
      const all = await this.api.site.all(request, principalSchema, options);
      this.users = { all, until: expiryClock() + USERS_KEPT_MS };
    }
    const typed = text.trim();
    const found = this.users.all.filter(({ Title, LoginName, Email = '' }) =>
      [Title, LoginName, Email].some((field) => field.toLowerCase().includes(typed.toLowerCase())),
    );
    // The site knows only those who have used it, but can look up any login.
    const isLogin = found.length === 0 && /^[^\s\\@]+(\\[^\\]+|@[^\s@]+\.[^\s@]+)$/.test(typed);
    if (isLogin) return [{ id: typed, kind: 'user', name: typed }];
    return found.slice(0, MAX_SUGGESTIONS).map(personOf);
  }

  async list(path: string, options?: CallOptions): Promise<Grant[]> {
    const { inherits, holders } = await this.accessTo(path, options);
    return holders.map(({ principal, levels }) => ({
      person: personOf(principal),
      role: roleOf(levels),
      fixed: inherits || principal.Id === this.api.profile.userId,
    }));
  }

  async grant(
    path: string,
    people: readonly Person[],
    role: Role,
    options?: GrantOptions,
  ): Promise<void> {
    const { site } = this.api;
    if (role === 'owner' || role === 'reviewer') {
      throw new DriveError(
        'denied',
        l10n.t('{0}: SharePoint has no role "{1}" to give.', path, role),
      );
    }
    const { item, inherits, holders } = await this.accessTo(path, options);
    const resource = `web/RoleDefinitions/GetByType(${LEVELS[role]})`;
    const level = await site.call({ resource, label: 'role', item: path }, levelSchema, options);
    // All are looked up first, so that an unknown name changes nothing.
    const principals: Principal[] = [];
    for (const person of people) {
      const known = holders.find(({ principal }) => principal.LoginName === person.id)?.principal;
      principals.push(known ?? (await this.lookUp(person, options)));
    }
    if (inherits) {
      const member = 'BreakRoleInheritance(copyRoleAssignments=true,clearSubscopes=false)';
      await site.perform(this.on(item, path, member), options);
    }
    for (const { Id } of principals) {
      await site.perform(this.assignment('Add', item, path, Id, level), options);
      const earlier = holders.find(({ principal }) => principal.Id === Id)?.levels ?? [];
      for (const old of earlier.filter((one) => one.Id !== level.Id)) {
        await site.perform(this.assignment('Remove', item, path, Id, old), options);
      }
    }
    if (options?.notify) await this.mail(path, principals, options);
  }

  async revoke(path: string, person: Person, options?: GrantOptions): Promise<void> {
    const { item, inherits, holders } = await this.accessTo(path, options);
    const holder = holders.find(({ principal }) => principal.LoginName === person.id);
    if (!holder) return;
    if (inherits) {
      throw new DriveError(
        'denied',
        l10n.t('{0}: {1} has access through a folder above it.', path, person.name),
      );
    }
    for (const level of holder.levels) {
      const request = this.assignment('Remove', item, path, holder.principal.Id, level);
      await this.api.site.perform(request, options);
    }
  }

  private async accessTo(path: string, options?: CallOptions): Promise<Access> {
    const { api } = this;
    if (path === ROOT) {
      throw new DriveError(
        'denied',
        l10n.t('Access to the whole library is set in its settings on the web.'),
      );
    }
    const item = await api.item(path, options);
    const own = api.on(item, path, 'ListItemAllFields', selecting(['HasUniqueRoleAssignments']));
    const all = this.on(item, path, 'RoleAssignments', {
      $expand: 'Member,RoleDefinitionBindings',
    });
    const [{ HasUniqueRoleAssignments }, assignments] = await Promise.all([
      api.site.call(own, v.object({ HasUniqueRoleAssignments: v.boolean() }), options),
      api.site.all(all, assignmentSchema, options),
    ]);
    // SharePoint keeps these two kinds of entry for its own purposes.
    const holders = assignments
      .map(({ Member, RoleDefinitionBindings }) => ({
        principal: Member,
        levels: RoleDefinitionBindings.filter((level) => level.RoleTypeKind !== LIMITED_ACCESS),
      }))
      .filter(
        ({ principal, levels }) =>
          levels.length > 0 && !/^SharingLinks\./.test(principal.LoginName),
      );
    return { item, inherits: !HasUniqueRoleAssignments, holders };
  }

  private lookUp({ id, email, name }: Person, options?: CallOptions): Promise<Principal> {
    const json = { logonName: id ?? email ?? name };
    const request = {
      method: 'POST',
      resource: 'web/EnsureUser',
      label: 'EnsureUser',
      item: name,
      json,
    };
    return this.api.site.call(request, principalSchema, options);
  }

  private async mail(path: string, to: readonly Principal[], options: GrantOptions): Promise<void> {
    const url = escapeXml(this.api.webUrl(path));
    const message = options.notify?.message?.split('\n').map(escapeXml).join('<br>') ?? '';
    const properties = {
      __metadata: { type: 'SP.Utilities.EmailProperties' },
      To: { results: to.map(({ Email, LoginName }) => Email || LoginName) },
      Subject: l10n.t('{0} is shared with you', nameOf(path)),
      Body: `<p>${message}</p><p><a href="${url}">${url}</a></p>`,
    };
    const resource = 'SP.Utilities.Utility.SendEmail';
    try {
      await this.api.site.perform(
        { resource, label: 'SendEmail', item: path, json: { properties } },
        options,
      );
    } catch (error) {
      if (!isDriveError(error)) throw error;
      throw new DriveError(
        error.kind,
        l10n.t('Access is given, but no mail was sent. {0}', error.message),
      );
    }
  }

  private assignment(
    verb: string,
    item: Item,
    path: string,
    principal: number,
    level: Level,
  ): RestRequest {
    const method = `${verb}RoleAssignment(principalId=${principal},roleDefId=${level.Id})`;
    return this.on(item, path, `RoleAssignments/${method}`);
  }

  private on(item: Item, path: string, member: string, query: Query = {}): RestRequest {
    return this.api.on(item, path, `ListItemAllFields/${member}`, query);
  }
}

function personOf({ LoginName, Title, Email, PrincipalType }: Principal): Person {
  const kind = PrincipalType === USER ? 'user' : 'group';
  return { id: LoginName, kind, name: Title, email: Email || undefined };
}

function roleOf(levels: readonly Level[]): Role {
  const any = (bit: number, ...kinds: number[]): boolean =>
    levels.some(
      ({ RoleTypeKind, BasePermissions }) =>
        kinds.includes(RoleTypeKind) || ((BasePermissions?.Low ?? 0) & bit) !== 0,
    );
  if (any(MAY.managePermissions, LEVELS.admin)) return 'admin';
  // Design and Edit, besides Contribute.
  return any(MAY.edit, LEVELS.author, 4, 6) ? 'author' : 'viewer';
}
