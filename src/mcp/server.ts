// The MCP server that offers the operations as tools, independent of the transport.
import {
  type CallToolResult,
  createRequestStateCodec,
  Server,
  type ServerContext,
  type Tool,
} from '@modelcontextprotocol/server';
import {
  auditTime,
  distinctUntilChanged,
  interval,
  map,
  merge,
  type Observable,
  Subject,
  type Subscription,
} from 'rxjs';
import { errorBody } from '../base/errors.ts';
import { ignoreError, tryOrLog } from '../base/ignored.ts';
import { shortHash } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { describeEvent } from '../jobs/reply.ts';
import { roleOf } from '../operations/access.ts';
import type { Call, Peer } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { callerName } from '../operations/lookup.ts';
import { type NormalizedArguments, normalizeArguments, withIgnoredArguments } from './arguments.ts';
import { describeClient } from './client.ts';
import { buildInstructions } from './instructions.ts';
import { maxWaitMsFor } from './max-wait.ts';
import { type DialogState, ToolCall } from './tool-call.ts';
import { toolsFor } from './tools.ts';

const MAX_PREVIEWED_NOTES = 2;
const PROGRESS_THROTTLE_MS = 200;
/** Some clients give up on a call that reports nothing. */
const HEARTBEAT_MS = 5000;
/** A person may come back to a dialog long after its request has ended, and should then still get the job's reply. */
const DIALOG_STATE_TTL_SECONDS = 7 * 86_400;
/** Keeps an error within the length at which clients truncate a server's instructions. */
const MAX_ERROR_INSTRUCTION_CHARS = 1900;

/** Sends a progress notification for each new activity, and as a heartbeat, if the client has asked for progress. */
function reportProgress({ mcpReq }: ServerContext, activities: Observable<string>): Subscription | undefined {
  const progressToken = mcpReq._meta?.progressToken;
  if (progressToken === undefined) return undefined;
  let progress = 0;
  let lastMessage = 'waiting';
  const heartbeat = interval(HEARTBEAT_MS).pipe(map(() => lastMessage));
  return merge(activities.pipe(distinctUntilChanged()), heartbeat)
    .pipe(auditTime(PROGRESS_THROTTLE_MS))
    .subscribe((message) => {
      lastMessage = message;
      progress++;
      mcpReq
        .notify({ method: 'notifications/progress', params: { progressToken, progress, message } })
        .catch(ignoreError('sending a progress notification'));
    });
}

function instructionsFor(gateway: Gateway, peer: Peer): string {
  try {
    const services = gateway.services();
    services.config.refresh();
    const team = callerName(services, peer);
    const { notes } = services.store;
    const inbox = { count: notes.count({ team }), notes: notes.oldestThatFit({ team }, MAX_PREVIEWED_NOTES, () => 1) };
    return buildInstructions(services.config.current, team, peer.kind === 'delegated', inbox);
  } catch (error) {
    const { message, hint } = errorBody(error);
    return `Iris cannot run until this is fixed. Tell the user. ${message} ${hint}`.slice(
      0,
      MAX_ERROR_INSTRUCTION_CHARS,
    );
  }
}

function listToolsFor(gateway: Gateway, peer: Peer): Tool[] {
  const services = tryOrLog("opening the hub's services for an MCP client", () => gateway.services());
  const role = services ? roleOf(services, peer) : peer.kind;
  const withAliases =
    role === 'supervisor' || (role === 'user' && services?.config.current.settings.toolset === 'full');
  return toolsFor(role, withAliases);
}

/** Codex names its thread in each call. Any other window has an HTTP session or an `iris mcp` process of its own. */
function windowOf({ pid }: Peer, { mcpReq, sessionId }: ServerContext): string | undefined {
  const id = mcpReq._meta?.threadId ?? sessionId ?? pid;
  // The id is stored with the job, and an HTTP session's id should not be.
  return id === undefined ? undefined : shortHash(String(id));
}

function toToolResult(reply: object): CallToolResult {
  // There is no `structuredContent`, because some clients would then show the model only that.
  const content = [{ type: 'text' as const, text: JSON.stringify(reply) }];
  return 'error' in reply ? { content, isError: true } : { content };
}

/**
 * Creates the server for one connection, HTTP session or HTTP request. It speaks protocol 2026-07-28 and the earlier versions.
 */
export function createMcpServer(gateway: Gateway, peer: Peer): Server {
  const codec = createRequestStateCodec<DialogState>({
    key: gateway.secret,
    ttlSeconds: DIALOG_STATE_TTL_SECONDS,
    bind: () => JSON.stringify([peer.kind, peer.directory]),
  });
  const server = new Server(
    { name: 'iris', version: release.version },
    {
      capabilities: { tools: {} },
      instructions: instructionsFor(gateway, peer),
      requestState: { verify: codec.verify },
    },
  );
  server.setRequestHandler('tools/list', () => ({ tools: listToolsFor(gateway, peer) }));
  server.setRequestHandler('tools/call', async ({ params: { name, arguments: sentArgs = {} } }, context) => {
    let normalized: NormalizedArguments;
    try {
      normalized = normalizeArguments(name, sentArgs);
    } catch (error) {
      return toToolResult({ error: errorBody(error) });
    }
    const { args } = normalized;
    const client = describeClient(server, context, peer);
    const activities = new Subject<string>();
    const progressReports = reportProgress(context, activities);
    const call: Call = {
      peer,
      window: windowOf(peer, context),
      signal: context.mcpReq.signal,
      maxWaitMs: maxWaitMsFor(client.name),
      onWait: (jobId) => activities.next(`job ${jobId}`),
      onEvent(event) {
        const activity = describeEvent(event);
        if (activity) activities.next(activity);
      },
    };
    const sign = (state: DialogState): Promise<string> => codec.mint(state, context);
    const outcome = await new ToolCall({ gateway, call, name, args, client, request: context.mcpReq, sign })
      .run()
      .finally(() => progressReports?.unsubscribe());
    if (!('reply' in outcome)) return outcome;
    return toToolResult(withIgnoredArguments(outcome.reply as object, normalized));
  });
  return server;
}
