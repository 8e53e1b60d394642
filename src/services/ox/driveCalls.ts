import * as v from 'valibot';
import type { CallOptions } from '../../drive/calls';
import { segmentsOf } from '../../drive/paths';
import type { OxApi } from './api';
import { oxErrorSchema, toDriveError } from './errors';
import { oxNames } from './names';
import { type Answer, type Schema, dataOf } from './replies';

/** A folder as the module `drive` names it. */
export interface DriveAddress {
  readonly root: string;
  readonly path: string;
  /** What an error names. */
  readonly item: string;
}

const actionList = v.array(
  v.object({
    action: v.string(),
    newVersion: v.nullish(v.object({ name: v.optional(v.string()) })),
    error: v.nullish(oxErrorSchema),
  }),
);
const actionsSchema = v.union([
  actionList,
  v.pipe(
    v.object({ actions: actionList }),
    v.transform(({ actions }) => actions),
  ),
]);
export type DriveAction = v.InferOutput<typeof actionList>[number];

/** The actions that a sync call or an upload has answered with. Throws the error of an `error` action. */
export function actionsOf(answer: Answer, item: string): DriveAction[] {
  const actions = dataOf(answer, actionsSchema, item);
  const error = actions.find((action) => action.error)?.error;
  if (error) throw toDriveError(error, item);
  return actions;
}

/** `drive` trims each name in a path, so that ` a` leads to `a`, and knows no name that Windows forbids. */
export function isAddressable(path: string): boolean {
  return segmentsOf(path).every((name) => !/^\s/.test(name) && !oxNames.problem(name, 'folder'));
}

/** Fails with `conflict` if the folder's files change between its two requests. */
export async function describeFolder<T>(
  api: OxApi,
  { item, ...address }: DriveAddress,
  schema: Schema<T>,
  options?: CallOptions,
): Promise<T> {
  const call = { module: 'drive', item };
  const { checksum } = await api.reads.one(
    { ...call, action: 'directoryMetadata', query: address },
    v.object({ checksum: v.string() }),
    options,
  );
  const query = { ...address, checksum };
  return api.reads.one({ ...call, action: 'getFolder', query }, schema, options);
}
