// Counts, for `ring.totalBytes`, the bytes that each scope keeps alive beyond the tree's own ring.
// Scopes are held weakly, so one that is dropped is collected, and its bytes come back.
//
// The app's recursion can overflow the stack between a ring's change and its entry in the books, so
// an account may be off by a few entries, and nothing here relies on its being exact.

import type { Account, Backlog } from "./backlog.ts";
import type { Entry } from "./entry.ts";

/** What an entry's objects take on the heap. Its `size` counts only its text. */
export const FOOTPRINT = 384;

export class Ledger {
  bytes = 0;
  readonly #accounts = new Set<Account>();
  #collected: FinalizationRegistry<Account> | undefined;

  charge(backlog: Backlog, entry: Entry): void {
    const account = backlog.account ??= this.#open(backlog);
    if (account.bytes === 0) this.#accounts.add(account);
    account.bytes += entry.size + FOOTPRINT;
    this.bytes += entry.size + FOOTPRINT;
  }

  refund({ account }: Backlog, entry: Entry): void {
    if (account) this.#credit(account, Math.min(account.bytes, entry.size + FOOTPRINT));
  }

  /** Brings `bytes` down to `target`, through `evictOldest` on the fullest backlogs. */
  shed(target: number, evictOldest: (backlog: Backlog) => void): void {
    for (const account of this.#accounts) {
      if (!account.backlog.deref()?.ring.length) this.#credit(account, account.bytes);
    }
    const fullest = [...this.#accounts].sort((a, b) => b.bytes - a.bytes);
    const level = commonLevel(fullest, this.bytes - target);
    for (const account of fullest) {
      const backlog = account.backlog.deref() as Backlog;
      while (account.bytes > level && this.bytes > target && backlog.ring.length > 0) {
        evictOldest(backlog);
      }
    }
  }

  #open(backlog: Backlog): Account {
    // Older Workers have neither this nor `WeakRef`. There a dropped scope stays until it is shed.
    if (typeof FinalizationRegistry !== "function") {
      return {
        bytes: 0,
        backlog: { deref: () => backlog },
      };
    }
    const account = { bytes: 0, backlog: new WeakRef(backlog) };
    this.#registry().register(backlog, account);
    return account;
  }

  // A method of its own: inside `#open`, the callback's closure would keep a backlog alive.
  #registry(): FinalizationRegistry<Account> {
    return this.#collected ??= new FinalizationRegistry((account) => {
      this.#credit(account, account.bytes);
    });
  }

  #credit(account: Account, bytes: number): void {
    account.bytes -= bytes;
    this.bytes -= bytes;
    if (account.bytes === 0) this.#accounts.delete(account);
  }
}

/** The size to cut every account down to, so that `excess` bytes go. */
function commonLevel(fullest: readonly Account[], excess: number): number {
  let sum = 0;
  for (const [index, account] of fullest.entries()) {
    sum += account.bytes;
    const level = (sum - excess) / (index + 1);
    if (level >= (fullest[index + 1]?.bytes ?? 0)) return level;
  }
  return 0;
}
