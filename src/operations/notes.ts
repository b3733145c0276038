// The operations that leave and read notes. A note is a message that starts no job and gets no answer.
import { type ErrorBody, errorBody, IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import type { Team } from '../config/types.ts';
import { checkCaller, checkSize } from '../jobs/guards.ts';
import { DEFAULT_MAX_CHARS } from '../jobs/reply.ts';
import type { NoteFilter } from '../store/notes.ts';
import { type Context, defineOperation } from './define.ts';
import { days, flag, teamSelector, text } from './inputs.ts';
import { originOf } from './job-input.ts';
import { noRecipientsError, resolveRecipients, workspaceContext } from './lookup.ts';

const DAY_MS = 86_400_000;
/** An allowance for a note's fields other than its message, when working out how many notes fit in a reply. */
const NOTE_OVERHEAD_CHARS = 100;

/** Returns the filter for the notes that this caller may read. */
export const inboxOf = ({ from, parent }: Context): NoteFilter => ({
  team: from,
  forWriter: parent !== undefined && !parent.isReadOnly(),
});

/** Returns the reason why this team cannot receive a note from the caller, or undefined if it can. */
function findRefusal({ config, store, from }: Context, team: Team): ErrorBody | undefined {
  try {
    checkCaller(config.current, from, team);
    if (store.notes.count({ team: team.name }) < LIMITS.unreadNotes) return undefined;
    const message = `${team.name} has ${LIMITS.unreadNotes} unread notes, which is the limit.`;
    throw new IrisError('queue_full', message, `Have them read: \`iris inbox --from ${team.name}\`.`);
  } catch (error) {
    return errorBody(error);
  }
}

export const notifyTeam = defineOperation({
  name: 'notify_team',
  description: 'Leave a note, with no model call and no answer. The team sees it when it next works.',
  effect: 'changes',
  callers: ['person', 'user', 'delegated'],
  input: {
    toTeam: teamSelector,
    message: text,
    ttlDays: days
      .refine((value) => value > 0, 'it must be more than 0')
      .optional()
      .describe('How long a note is kept (30)'),
  },
  run({ toTeam, message: noteText, ttlDays = 30 }, context) {
    const { store, jobs } = context;
    const { from, scope } = originOf(context, -1);
    const message = [noteText, workspaceContext(context, toTeam)].filter(Boolean).join('\n\n');
    checkSize({ message });
    const teams = resolveRecipients(context, toTeam).map((team) => ({
      to: team.name,
      error: findRefusal(context, team),
    }));
    const notified = teams.filter(({ error }) => !error).map(({ to }) => to);
    if (notified.length === 0) {
      const firstRefusal = teams[0]?.error;
      throw firstRefusal ? IrisError.from(firstRefusal) : noRecipientsError([toTeam]);
    }
    jobs.countTowardRateLimit(from);
    const createdAt = Date.now();
    const expiresAt = createdAt + Math.ceil(ttlDays * DAY_MS);
    const isFromReadOnlyJob = scope.readOnlyFor !== undefined;
    store.transaction(() => {
      for (const to of notified) {
        store.notes.add({ from, to, message, createdAt, expiresAt }, isFromReadOnlyJob);
      }
    });
    return { notified, refused: teams.filter(({ error }) => error), expiresAt };
  },
});

export const readInbox = defineOperation({
  name: 'read_inbox',
  description: 'The unread notes that other teams have left for yours. Marks them read.',
  effect: 'changes',
  callers: ['person', 'user', 'delegated'],
  input: { all: flag.optional().describe('Also those that were read') },
  run({ all }, context) {
    const { store, signal, peer } = context;
    const inbox = inboxOf(context);
    const maxChars = peer.via === 'cli' ? LIMITS.requestBytes / 8 : DEFAULT_MAX_CHARS;
    const notes = store.notes.oldestThatFit(
      { ...inbox, alsoRead: all },
      maxChars,
      ({ message }) => message.length + NOTE_OVERHEAD_CHARS,
    );
    if (!signal.aborted) store.notes.markRead(notes);
    const unreadCount = store.notes.count(inbox);
    let next: string | undefined;
    if (unreadCount > 0) {
      next = `There are ${unreadCount} more unread. Call again${all ? ', without `all`' : ''}.`;
    } else if (notes.length === 0) {
      next = 'There are no unread notes.';
    }
    return { team: context.from, notes, next };
  },
});
