import { dirname } from 'node:path';
import { settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { type EventName, expandEventName } from '../config/events.ts';
import type { ConfigSource } from '../config/source.ts';
import { programPath } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import type { LocalHost } from '../hosts/local.ts';
import { runOneShot } from '../hosts/one-shot.ts';
import { desktopCommand } from './desktop.ts';
import type { EventDetails, HubEvent } from './event.ts';
import { FORMATS } from './formats.ts';
import { Outbox } from './outbox.ts';
import { deliverWebhook } from './webhook.ts';

type Hook = Config['hooks'][number];
type Webhook = Config['webhooks'][number];

interface OutgoingEvent {
  /** Events with the same key are delivered in order. */
  queueKey: string;
  /** The receiver's name in the log. The key is not logged, since a webhook's URL is a secret. */
  receiver: string;
  size: number;
  /** Resolves to a description of the failure, or undefined on success. */
  deliver(): Promise<string | undefined>;
}

interface Deps {
  config: ConfigSource;
  host: LocalHost;
  log: Log;
  dashboardUrl(): string | undefined;
}

/** The events that a Slack or Discord webhook gets unless it lists its own. */
const DEFAULT_CHAT_EVENTS: EventName[] = [
  'RequestOpened',
  'JobFailed',
  'HealthAlert',
  'HealthRecovered',
  'ContextThreshold',
];
const DESKTOP_TIMEOUT_MS = 10_000;
/** How long a hub that is stopping keeps sending queued events. */
const SHUTDOWN_GRACE_MS = 3000;

const isBlocking = ({ event, onError }: Hook): boolean =>
  onError === 'block' && expandEventName(event).includes('JobStarted');

function isSubscribed({ events, format }: Webhook, name: EventName): boolean {
  if (events.length > 0) return events.flatMap(expandEventName).includes(name);
  return format === 'json' || DEFAULT_CHAT_EVENTS.includes(name);
}

/** Sends the hub's events to hooks, webhooks and the desktop. Only a blocking hook ever delays a job. */
export class Notifier {
  readonly #deps: Deps;
  readonly #outbox = new Outbox();
  readonly #closed = new AbortController();

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  get isIdle(): boolean {
    return this.#outbox.isEmpty;
  }

  /** `getDetails` is called only if the event has a receiver. */
  emit(name: EventName, getDetails: () => EventDetails, { toDesktop = false } = {}): void {
    const { config, host } = this.#deps;
    const { hooks, webhooks, settings, home } = config.current;
    const { signal } = this.#closed;
    const subscribedHooks = hooks.filter((hook) => !isBlocking(hook) && expandEventName(hook.event).includes(name));
    const subscribedWebhooks = webhooks.filter((webhook) => isSubscribed(webhook, name));
    const showOnDesktop = toDesktop && settings.agent.completionAnalysis.alertMethods.includes('desktop');
    if (subscribedHooks.length === 0 && subscribedWebhooks.length === 0 && !showOnDesktop) return;

    const event = this.#createEvent(name, getDetails());
    const eventJson = subscribedHooks.length > 0 ? JSON.stringify(event) : '';
    for (const hook of subscribedHooks) {
      this.#enqueue(name, {
        queueKey: JSON.stringify(hook.command),
        receiver: `hook ${hooks.indexOf(hook) + 1} (${hook.command[0]})`,
        size: eventJson.length,
        deliver: () => this.#runHook(hook, eventJson, signal),
      });
    }
    for (const webhook of subscribedWebhooks) {
      const { url, format } = webhook;
      const body = JSON.stringify(FORMATS[format](event));
      this.#enqueue(name, {
        queueKey: url,
        receiver: `webhook ${webhooks.indexOf(webhook) + 1}`,
        size: body.length,
        deliver: () => deliverWebhook(url, body, signal),
      });
    }
    if (showOnDesktop) {
      const command = { ...desktopCommand(event), cwd: home };
      this.#enqueue(name, {
        queueKey: 'desktop',
        receiver: 'desktop',
        size: 0,
        deliver: () => runOneShot(host, command, { timeout: DESKTOP_TIMEOUT_MS, signal }),
      });
    }
  }

  /** Rejects when a blocking `JobStarted` hook refuses the job. Returns undefined when there is no such hook. */
  runBlockingHooks(getDetails: () => EventDetails, signal: AbortSignal): Promise<void> | undefined {
    const hooks = this.#deps.config.current.hooks.filter(isBlocking);
    if (hooks.length === 0) return undefined;
    const event = this.#createEvent('JobStarted', getDetails());
    return this.#runUntilRefused(hooks, JSON.stringify(event), signal);
  }

  async close(): Promise<void> {
    await settlesWithin(this.#outbox.drained(), SHUTDOWN_GRACE_MS);
    this.#closed.abort();
    await this.#outbox.drained();
  }

  async #runUntilRefused(hooks: Hook[], eventJson: string, signal: AbortSignal): Promise<void> {
    for (const hook of hooks) {
      const failure = await this.#runHook(hook, eventJson, signal);
      signal.throwIfAborted();
      if (!failure) continue;
      const hint = "No agent was run. Follow the hook's message, or ask the user to check `hooks` in the config.";
      throw new IrisError('forbidden', `A hook refused this job: ${hook.command[0]} ${failure}`, hint);
    }
  }

  #createEvent(name: EventName, { page, ...details }: EventDetails): HubEvent {
    const baseUrl = this.#deps.dashboardUrl();
    return { event: name, timestamp: new Date().toISOString(), ...details, url: baseUrl && baseUrl + page };
  }

  /** Runs a hook with the event on its stdin. Resolves to a description of the failure, or undefined on success. */
  #runHook(hook: Hook, eventJson: string, signal: AbortSignal): Promise<string | undefined> {
    const [program = '', ...args] = hook.command;
    const cwd = dirname(this.#deps.config.current.file);
    const command = { program: programPath(program, cwd), args, cwd, env: {} };
    return runOneShot(this.#deps.host, command, { line: eventJson, timeout: hook.timeout, signal });
  }

  #enqueue(event: EventName, { queueKey, receiver, size, deliver }: OutgoingEvent): void {
    const { log } = this.#deps;
    const send = async (): Promise<void> => {
      const failure = this.#closed.signal.aborted ? 'the hub stopped' : await deliver();
      if (failure) log.warn({ receiver, event, fault: failure }, 'event not delivered');
    };
    const hasDropped = this.#outbox.enqueue(queueKey, { size, send });
    if (hasDropped) log.warn({ receiver }, 'event dropped, since too many are waiting');
  }
}
