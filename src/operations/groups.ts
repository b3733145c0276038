// The operations that start a group: a job that has no agent of its own, and consists of member jobs sent to teams.
import { IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import { plural } from '../base/text.ts';
import { checkRestrictions } from '../config/ignored-restrictions.ts';
import { sameName } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import { nextDialogueTurn } from '../jobs/dialogue.ts';
import { checkAgents, checkCaller } from '../jobs/guards.ts';
import type { JobRequest } from '../jobs/intake.ts';
import { narrowScope } from '../policy/policy.ts';
import { type Context, defineOperation } from './define.ts';
import { integer, name, nameList, text, textList, timeout } from './inputs.ts';
import {
  jobOptionArguments,
  originOf,
  prepareJobInput,
  readJobOptions,
  rereadBlockingFiles,
  sharedJobArguments,
} from './job-input.ts';
import { isGroupSelector, noRecipientsError, resolveRecipients, resolveTeam, workspaceContext } from './lookup.ts';
import { sendMessage, withCacheNotice } from './messages.ts';
import { awaitReply } from './waiting.ts';

/** The schema's limit is far above the real one, so that a long list gets the error that names the real limit. */
const MAX_LIST_ITEMS = 100 * LIMITS.teamsInBroadcast;

interface Recipient {
  team: Team;
  /** The context text of each workspace through which the team was selected. */
  workspaceContexts: Set<string | undefined>;
}

function tooManyTeamsError(teamCount: number): IrisError {
  const message = `This is ${teamCount} teams, and the limit of a broadcast is ${LIMITS.teamsInBroadcast}.`;
  return new IrisError('too_large', message, 'Send several, by workspace or by name.');
}

/** Returns each selected team once, however many selectors match it. */
function collectRecipients(context: Context, selectors: string[]): Recipient[] {
  if (selectors.length > LIMITS.teamsInBroadcast) throw tooManyTeamsError(selectors.length);
  const recipients = new Map<string, Recipient>();
  for (const selector of selectors) {
    for (const team of resolveRecipients(context, selector)) {
      const recipient = recipients.get(team.name) ?? { team, workspaceContexts: new Set() };
      recipients.set(team.name, recipient);
      recipient.workspaceContexts.add(workspaceContext(context, selector));
    }
  }
  if (recipients.size === 0) throw noRecipientsError(selectors);
  if (recipients.size > LIMITS.teamsInBroadcast) throw tooManyTeamsError(recipients.size);
  return [...recipients.values()];
}

/** Returns one message for each team, from either the shared `message` or the list `messages`. */
function assignMessages(
  teamCount: number,
  selectors: string[],
  message: string | undefined,
  messages: string[],
): string[] {
  const hint =
    'Give `message` for all, or `messages` with one for each of toTeams, which must then be names, each once.';
  const hasSharedMessage = message !== undefined;
  const hasMessageList = messages.length > 0;
  if (hasSharedMessage && hasMessageList) {
    throw new IrisError('invalid_input', 'There is both message and messages.', hint);
  }
  if (!hasSharedMessage && !hasMessageList) throw new IrisError('invalid_input', 'There is no message.', hint);
  if (hasSharedMessage) return Array.from({ length: teamCount }, () => message);

  const areDistinctNames = teamCount === selectors.length && !selectors.some(isGroupSelector);
  if (areDistinctNames && messages.length === teamCount) return messages;
  const problem = `${plural(messages.length, 'message')} cannot be matched to these ${plural(teamCount, 'team')}.`;
  throw new IrisError('invalid_input', problem, hint);
}

/** An id names one team's conversation, so it cannot be given to several. */
function checkSessionChoice(session: string | undefined, teamCount: number): void {
  if (session === undefined || session === 'new' || session === 'latest' || teamCount === 1) return;
  const hint = 'Give "new" or "latest", or use send_message.';
  throw new IrisError('invalid_input', 'session: an id names a conversation with one team.', hint);
}

export const broadcastMessage = defineOperation({
  name: 'broadcast_message',
  description: "Ask several teams at once, with send_message's options. Returns `results`.",
  effect: 'delegates',
  sharesRulesWith: 'send_message',
  callers: ['person', 'user', 'delegated'],
  input: {
    toTeams: nameList(MAX_LIST_ITEMS).describe('Names, @workspace or *'),
    message: text.optional(),
    messages: textList(MAX_LIST_ITEMS).optional().describe('Instead of message: one for each team'),
    aggregate: name.optional().describe('The team that merges the answers'),
    timeout,
    ...sharedJobArguments,
    session: sendMessage.input.session,
    ...jobOptionArguments,
    maxChars: sendMessage.input.maxChars,
    cache: sendMessage.input.cache,
    key: sendMessage.input.key,
  },
  async run({ toTeams, message, messages = [], aggregate, timeout, maxChars, session, cache, key, ...input }, context) {
    const { jobs, sessions, config, from, parent } = context;
    const recipients = collectRecipients(context, toTeams);
    const teamMessages = assignMessages(recipients.length, toTeams, message, messages);
    const aggregator = aggregate === undefined ? undefined : resolveTeam(context, aggregate);
    const options = readJobOptions(context, input);
    checkSessionChoice(session, recipients.length);
    if (aggregator) {
      checkCaller(config.current, from, aggregator);
      checkAgents(config.current, aggregator, options, parent !== undefined);
      await rereadBlockingFiles(context, aggregator);
    }
    const newSessions = session === 'new';
    const sharedInput = {
      ...(await prepareJobInput(context, input)),
      ...options,
      cache: (cache && newSessions) || undefined,
    };
    const latestLookups = await Promise.allSettled(
      recipients.map(async ({ team }) => {
        checkAgents(config.current, team, options, parent !== undefined);
        await rereadBlockingFiles(context, team);
        return sessions.findLatest(from, team, { session, agent: options.agent });
      }),
    );

    const members = recipients.map(({ team, workspaceContexts }, index) => {
      // A failed lookup is thrown from here, so that it fails only this team's job and not the whole broadcast.
      const buildRequest = (): JobRequest => {
        const lookup = latestLookups[index];
        if (lookup?.status === 'rejected') throw lookup.reason;
        const background = [...workspaceContexts, sharedInput.context].filter(Boolean).join('\n\n') || undefined;
        const memberInput = { ...sharedInput, context: background, message: teamMessages[index] ?? '' };
        return { team, input: memberInput, session, latest: lookup?.value };
      };
      return { role: 'answer', to: team.name, buildRequest } as const;
    });
    const plan = { kind: 'broadcast', aggregate: aggregator?.name, newSessions } as const;
    const groupInput = {
      message: teamMessages[0] ?? '',
      goal: sharedInput.goal,
      context: sharedInput.context,
      ...options,
      plan,
    };
    const to = toTeams.some(isGroupSelector) ? toTeams : members.map((member) => member.to);
    const origin = originOf(context, timeout, input.readOnly);
    const job = jobs.groups.begin(origin, { to, input: groupInput, firstMembers: members, key });
    return withCacheNotice(await awaitReply(context, job, timeout, { maxChars }), cache, session);
  },
});

export const teamDialogue = defineOperation({
  name: 'team_dialogue',
  description: 'Have two teams talk something through until it is resolved.',
  effect: 'delegates',
  sharesRulesWith: 'send_message',
  callers: ['person', 'user'],
  input: {
    requester: name.describe('The team that raises it'),
    responder: name.describe('The team that answers first'),
    topic: text,
    maxRounds: integer(1, 10).optional().describe('One message from each (3, max 10)'),
    timeout,
    readOnly: sharedJobArguments.readOnly,
    language: jobOptionArguments.language,
  },
  async run({ topic, maxRounds = 3, timeout, readOnly, language, ...teamNames }, context) {
    const { jobs, config, from } = context;
    for (const teamName of [teamNames.requester, teamNames.responder]) {
      await rereadBlockingFiles(context, resolveTeam(context, teamName));
    }
    const requester = resolveTeam(context, teamNames.requester);
    const responder = resolveTeam(context, teamNames.responder);
    if (sameName(requester.name, responder.name)) {
      throw new IrisError('invalid_input', 'A dialogue needs two teams.', 'To ask one, use send_message.');
    }
    checkCaller(config.current, from, requester);
    checkCaller(config.current, requester.name, responder);
    // The responder speaks first, and works under the requester's restrictions.
    checkRestrictions(config.current, requester);
    const plan = { kind: 'dialogue', requester: requester.name, responder: responder.name, maxRounds } as const;
    const groupInput = { message: topic, language, plan };
    const firstTurn = nextDialogueTurn(plan, groupInput, []);
    const firstMembers = [{ ...firstTurn, buildRequest: (): JobRequest => ({ ...firstTurn, team: responder }) }];
    // The requester's limits apply too, so that a read-only team cannot have another team write for it.
    const callerOrigin = originOf(context, timeout, readOnly);
    const origin = { ...callerOrigin, scope: narrowScope(callerOrigin.scope, requester) };
    const job = jobs.groups.begin(origin, {
      to: [requester.name, responder.name],
      input: groupInput,
      firstMembers,
    });
    return awaitReply(context, job, timeout, {});
  },
});
