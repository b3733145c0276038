// The body of a webhook. Whatever an agent wrote stays text in it: it mentions nobody, and links nowhere.
import { clip, printable } from '../base/text.ts';
import type { HubEvent } from './event.ts';

/** Slack takes 3,000 characters in a section, and Discord 2,000 in a message. */
const SLACK_CHARS = 3000;
const DISCORD_CHARS = 2000;
const SUMMARY_CHARS = 300;
const JSON_TEXT_CHARS = 20_000;
const SUPPRESS_EMBEDS = 1 << 2;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

export const withEntities = (text: string): string => text.replace(/[&<>]/g, (sign) => ENTITIES[sign] ?? sign);

/** The limit is on the escaped text, and an entity must not be cut in half. */
const forSlack = (text: string, max: number): string =>
  clip(withEntities(printable(text.slice(0, max + 1))), max).replace(/&\w*…$/, '…');

function slack({ summary, detail, url }: HubEvent): object {
  const section = (text: string): object => ({ type: 'section', text: { type: 'plain_text', text, emoji: false } });
  const link = url && { type: 'mrkdwn', text: `<${url}|Open the dashboard>`, verbatim: true };
  const text = forSlack(summary, SUMMARY_CHARS);
  return {
    text,
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    blocks: [
      section(text),
      ...(detail?.trim() ? [section(forSlack(detail, SLACK_CHARS))] : []),
      ...(link ? [{ type: 'context', elements: [link] }] : []),
    ],
  };
}

function discord({ summary, detail, url }: HubEvent): object {
  const head = `**${clip(printable(summary), SUMMARY_CHARS).replace(/[\\*_~`|<>[\]#@]/g, '\\$&')}**`;
  const foot = url ? `\n<${url}>` : '';
  // Nothing is rendered in a code block, and a zero-width space keeps the text from closing it.
  const shown = printable(detail?.slice(0, DISCORD_CHARS) ?? '').replace(/`(?=`|$)/g, '`\u200b');
  const room = DISCORD_CHARS - head.length - foot.length - '\n```\n\n```'.length;
  const body = shown.trim() ? `\n\`\`\`\n${clip(shown, room)}\n\`\`\`` : '';
  return { content: head + body + foot, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS };
}

const json = (event: HubEvent): object =>
  Object.fromEntries(
    Object.entries(event).map(([key, value]) => [
      key,
      typeof value === 'string' ? clip(value, JSON_TEXT_CHARS) : value,
    ]),
  );

export const FORMATS = { slack, discord, json };
