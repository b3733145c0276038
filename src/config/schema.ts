import * as z from 'zod';
import { PROTOCOLS, VENDOR_NAMES } from '../vendors/vendor.ts';
import { EVENT_CHOICES } from './events.ts';
import { parseRemote } from './route.ts';
import {
  amount,
  choice,
  command,
  duration,
  flag,
  grant,
  integer,
  items,
  list,
  listOf,
  patterns,
  port,
  rules,
  splitList,
  text,
  variables,
  webUrl,
} from './values.ts';

const section = <T extends z.ZodRawShape>(shape: T): z.ZodObject<T> =>
  z.object(shape, { error: 'keys with values, indented beneath it' });
const named = <T extends z.ZodType>(entry: T): z.ZodRecord<z.ZodString, T> =>
  z.record(z.string(), entry, { error: 'names, each with its keys indented beneath it' });

/** The settings that a team may override. */
const overridable = {
  idleTimeout: duration.describe('An idle process is stopped after this. A hub that started itself exits after it'),
  spawnTimeout: duration.describe('How long a process may take to appear'),
  sessionInitTimeout: duration.describe('How long an agent may then take to be ready'),
  responseTimeout: duration.describe('How long an agent may be silent. Not counted while a tool runs'),
  jobTimeout: duration.describe('How long a job may run, from when it gets a process slot'),
  requestTimeout: duration.describe('An approval that nobody answers is denied after this'),
  maxBudgetUsd: amount().describe('The most that a job may cost, with all that it delegates. 0 is no limit'),
  sessionMcpEnabled: flag.describe("Keep the agent's MCP config under the team's `sessionMcpPath`, not `IRIS_HOME`"),
  sessionMcpPath: text.describe("That folder, relative to the team's path"),
};
export const OVERRIDABLE = Object.keys(overridable) as (keyof typeof overridable)[];

const supervisor = section({
  enabled: flag.prefault('true').describe('Off, there is no chat, no check for questions and no health alert'),
  backend: text.optional().describe("The supervisor's agent. Else `defaultAgent`"),
  model: text.optional().describe("Else that agent's own choice"),
  grantPermission: grant.prefault('ask').describe('What happens when it wants to change something'),
  mcpServers: list.prefault([]).describe("Those of its agent's MCP servers that it may use in a chat"),
  features: section({
    completionAnalysis: flag.prefault('true').describe('Check each answer for a question'),
    dashboardChat: flag.prefault('true').describe('Offer the chat in the dashboard'),
    healthMonitoring: flag.prefault('true').describe('Raise health alerts'),
    autonomousCoordination: flag.optional().describe('The same as the next key, and wins over it'),
  }).prefault({}),
  autonomousCoordination: flag.prefault('false').describe('A model reads an overdue question first, and may answer it'),
  completionAnalysis: section({
    enabledFor: list.prefault(['*']).describe('Whose answers are checked: names, `@workspace` or `*`'),
    questionPatterns: patterns
      .prefault([])
      .describe('Regular expressions that also make the end of an answer a question'),
    minConfidence: amount(1).prefault('0.7').describe('A question that is less sure than this is none'),
    responseTimeout: duration.prefault('30s').describe('How long a caller has to follow up, before a person is asked'),
    expiry: duration.prefault('24h').describe('How long that request then stays open'),
    alertMethods: list
      .prefault(['dashboard'])
      .describe('What notifies you of requests and alerts: `dashboard`, `desktop`'),
  }).prefault({}),
  systemPrompts: section({
    userChat: text.optional().describe("Added to the chat's system prompt"),
    teamMonitor: text.optional().describe("Added to the monitor's"),
  }).prefault({}),
  temperature: text.optional(),
  maxTokens: text.optional(),
  queueSqlitePath: text.optional(),
});

const settings = section({
  defaultAgent: text.prefault('claude').describe('The agent of a team that names none'),
  workspace: text.optional().describe('The workspace whose teams are listed, set by `iris workspace use`. Else all'),
  maxProcesses: integer(1, 500)
    .prefault('10')
    .describe('On each host. The least recently used idle process makes room'),
  idleTimeout: overridable.idleTimeout.prefault('1h'),
  spawnTimeout: overridable.spawnTimeout.prefault('20s'),
  sessionInitTimeout: overridable.sessionInitTimeout.prefault('30s'),
  responseTimeout: overridable.responseTimeout.prefault('2m'),
  jobTimeout: overridable.jobTimeout.prefault('1h'),
  requestTimeout: overridable.requestTimeout.prefault('5m'),
  healthCheckInterval: duration.prefault('30s').describe('How often idle processes are checked'),
  httpPort: port.prefault('1615').describe('For MCP over HTTP. With 0, or a port that is taken: any free one'),
  defaultTransport: choice(['stdio', 'http']).prefault('stdio').describe('What `iris install` registers'),
  hotReloadConfig: flag.prefault('false').describe('Apply edits made by hand at once. `iris init` writes true'),
  toolset: choice(['standard', 'full']).prefault('standard').describe('`full` also lists the aliases'),
  maxDepth: integer(1).prefault('3').describe('The most jobs in one line of a chain, the first included'),
  maxCallsPerChain: integer(0).prefault('20').describe('Jobs that delegated agents may start under one first job'),
  rateLimit: integer(0).prefault('600').describe('Jobs a minute for each caller. 0 is no limit'),
  maxBudgetUsd: overridable.maxBudgetUsd.optional(),
  retentionDays: integer(0).prefault('0').describe('How many days jobs and the audit are kept. 0 keeps all'),
  cache: section({
    ttl: duration.prefault('5m').describe('How long an answer is reused'),
    maxEntries: integer(0).prefault('1000').describe('The oldest make room'),
  }).prefault({}),
  contextThreshold: amount(100).prefault('75').describe('The percentage of context use that is warned of'),
  sessionMcpEnabled: overridable.sessionMcpEnabled.prefault('false'),
  sessionMcpPath: overridable.sessionMcpPath.prefault('.claude/iris/mcp'),
  agent: supervisor.prefault({}),
  wonderLoggerConfig: text.optional(),
});

const VENDOR_CHOICES = VENDOR_NAMES.map((name) => `\`${name}\``).join(', ');

const team = section({
  path: text.describe(
    "The project's directory, relative to the config file, or for a remote team to the home there. The only required key",
  ),
  description: text.optional().describe("Tells callers what to ask this team. Else drawn from the project's files"),
  agent: text.optional().describe(`${VENDOR_CHOICES}, or a name under \`agents\``),
  model: text.optional().describe("For the team's own agent. Else that agent's own choice"),
  fallback: list.prefault([]).describe('Agents that take over when one is missing, logged out, limited or crashes'),
  language: text.optional().describe('The language to answer in'),
  session: text.optional().describe("A pin: a conversation's id, or `latest`. Each caller continues a copy of it"),
  prewarm: flag.prefault('false').describe('Start the process when a caller connects, if a slot is free'),
  tags: list.prefault([]).describe('Labels, which `list_teams` shows and filters by'),
  color: text.optional().describe('Such as `"#4ECDC4"`. Shown by `list_teams` and the dashboard'),
  env: variables.prefault({}).describe("Added to the agent's environment"),
  appendSystemPrompt: text.optional().describe("Added to the agent's system prompt"),
  claudePath: text.optional().describe('Where Claude Code is, when Iris does not find it'),
  grantPermission: grant.prefault('ask').describe('What happens when the agent asks for permission'),
  permissionMode: choice(['default', 'acceptEdits', 'plan', 'auto', 'bypass'])
    .optional()
    .describe("The agent's own mode. Ignored under `grantPermission: no`"),
  allowedTools: rules
    .prefault([])
    .describe('What the agent may do unasked. Under `grantPermission: no`, only rules for reading count'),
  disallowedTools: rules.prefault([]).describe('What the agent may never do'),
  approvalPolicy: section({
    autoApprove: rules.prefault([]).describe('Rules for what is allowed when the agent asks'),
    requireApproval: rules.prefault([]).describe('Rules for what always needs approval'),
    deny: rules.prefault([]).describe('Rules for what is always denied. These win'),
  }).prefault({}),
  allowFrom: list.prefault(['*']).describe('Who may ask this team: names, `@workspace` or `*`'),
  remote: text
    .refine((given) => parseRemote(given) !== undefined, {
      error: 'user@host, an ssh command, or a prefix such as "docker exec -i box"',
    })
    .optional()
    .describe(
      'The machine that it is on: `user@host`, `ssh -J bastion host`, `docker exec -i box`, `kubectl exec -i pod --`',
    ),
  remoteOptions: section({
    identity: text.optional().describe("A private key's file, relative to the config file"),
    passphrase: text.optional().describe('Of that key. Better load the key with `ssh-add`, or give a variable here'),
    port: port.optional().describe("sshd's"),
    strictHostKeyChecking: flag.optional().describe('`false` accepts any host key. Unset, your SSH config decides'),
    connectTimeout: duration.optional().describe('For the way there (15s). Twice that, with the login and the shell'),
    serverAliveInterval: duration.optional().describe('Between heartbeats (15s)'),
    serverAliveCountMax: integer(0).optional().describe('The link is lost when this many get no answer (3)'),
    compression: flag.optional().describe("ssh's `Compression`"),
    forwardAgent: flag.optional().describe('Lets that machine use your SSH agent'),
    extraSshArgs: items.optional().describe('More arguments for ssh, one word each'),
  }).prefault({}),
  enableReverseMcp: flag.prefault('false').describe('Lets a remote agent ask other teams, through an SSH tunnel'),
  reverseMcpPort: port.optional().describe("That tunnel's far port. Unset or taken: any free one"),
  mcpConfigScript: text.optional().describe("A program that writes the agent's MCP config, in place of Iris"),
  allowHttp: flag.optional(),
  ...section(overridable).partial().shape,
});

export const configSchema = section({
  settings: settings.prefault({}),
  dashboard: section({
    enabled: flag.prefault('true').describe('Serve it'),
    host: text.prefault('localhost').describe('The address to listen on. Any other than loopback needs `https`'),
    http: port
      .prefault('3100')
      .describe('On loopback only. Taken: any free one. 0: none with `https`, else any free one'),
    https: port.prefault('0').describe('0 is none'),
    selfsigned: flag.prefault('false').describe('Have Iris make the certificate'),
    certPath: text.optional().describe('A certificate in PEM, relative to the config file'),
    keyPath: text.optional().describe('Its private key'),
  }).prefault({}),
  database: section({
    path: text.prefault('data/team-sessions.db').describe('Relative to `IRIS_HOME`'),
    inMemory: flag.prefault('false').describe('Keep nothing when the hub stops'),
  }).prefault({}),
  agents: named(
    section({
      protocol: choice(PROTOCOLS).optional().describe('What it speaks. For a new agent, `acp`'),
      command: command.optional().describe('The program and its first arguments'),
      env: variables.prefault({}).describe('Added to its environment'),
    }).prefault({}),
  ).prefault({}),
  servers: named(
    section({
      command: command.optional().describe('The program of an MCP server, and its arguments'),
      env: variables.prefault({}).describe('Added to its environment'),
      url: text.optional().describe('In place of `command`, for a server over HTTP'),
      headers: variables.prefault({}).describe('Sent to that URL'),
      clients: list.prefault([]).describe('Those that `iris servers sync` gives it to. With none: all'),
    }).prefault({}),
  ).prefault({}),
  workspaces: named(
    section({
      description: text.optional().describe('What it is for'),
      context: text.optional().describe('Goes with every message to the workspace'),
      teams: list.prefault([]).describe('Its teams, which `@name` then stands for'),
    }).prefault({}),
  ).prefault({}),
  hooks: z
    .array(
      section({
        event: choice(EVENT_CHOICES).describe('When it runs'),
        command: command.describe('The program and its arguments. It runs in the folder of the config file'),
        timeout: duration.prefault('5s').describe('Then it is ended, and has failed'),
        onError: choice(['warn', 'block'])
          .prefault('warn')
          .describe('With `block`, a failure on `JobStarted` refuses the job'),
      }),
      { error: 'a list' },
    )
    .prefault([]),
  webhooks: z
    .array(
      section({
        url: webUrl.describe('Where events are posted'),
        format: choice(['slack', 'discord', 'json']).prefault('json').describe('The shape of the body'),
        events: listOf('list', splitList, choice(EVENT_CHOICES))
          .prefault([])
          .describe('With none: all for `json`, and else those that need a person'),
      }),
      { error: 'a list' },
    )
    .prefault([]),
  teams: named(team).prefault({}),
});

export type ConfigFile = z.output<typeof configSchema>;
export type Settings = ConfigFile['settings'];
export type TeamEntry = z.output<typeof team>;
export const teamSchema = team;

/** Keys of Iris MCP 0.3 that mean nothing here. `*` stands for any name. */
export const RETIRED_KEYS = [
  'settings.wonderLoggerConfig',
  'settings.agent.temperature',
  'settings.agent.maxTokens',
  'settings.agent.queueSqlitePath',
  'teams.*.allowHttp',
];
