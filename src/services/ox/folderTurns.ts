/** Changes to one folder's subfolders take turns: of two that overlap, the server's cache keeps one. */
export class FolderTurns {
  private readonly last = new Map<string, Promise<unknown>>();

  run<Result>(parentIds: readonly string[], change: () => Promise<Result>): Promise<Result> {
    const result = Promise.all(parentIds.flatMap((id) => this.last.get(id) ?? [])).then(change);
    const done: Promise<unknown> = Promise.allSettled([result]).then(() => {
      for (const id of parentIds) if (this.last.get(id) === done) this.last.delete(id);
    });
    for (const id of parentIds) this.last.set(id, done);
    return result;
  }
}
