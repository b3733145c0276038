// Shows the jobs of one conversation, with its open requests beneath them.
import { type ReactElement, type ReactNode, type RefObject, useLayoutEffect, useRef } from 'react';
import type { Transcript } from '../../src/operations/transcript.ts';
import { useHubQuery } from '../api/client.ts';
import { ScrollArea } from './common.tsx';
import { ExchangeView } from './exchange.tsx';
import { RequestCard } from './request-card.tsx';

export const INITIAL_JOBS = 20;
export const MAX_JOBS = 200;
/** A scroll position within this distance of the bottom counts as being at the bottom. */
const BOTTOM_TOLERANCE_PX = 60;

/**
 * Keeps the parent of `content` scrolled to the bottom as the content grows, unless the user has scrolled up or has
 * just expanded something.
 */
function useStickToBottom(content: RefObject<HTMLElement | null>): void {
  useLayoutEffect(() => {
    const element = content.current as HTMLElement;
    const scroller = element.parentElement as HTMLElement;
    let sticksToBottom = true;
    let lastScrollHeight = 0;

    const onResize = (): void => {
      if (sticksToBottom) scroller.scrollTop = scroller.scrollHeight;
      lastScrollHeight = scroller.scrollHeight;
    };
    const onScroll = (): void => {
      // Content that has grown since the last resize event does not count as the user scrolling up.
      const scrollHeight = Math.min(lastScrollHeight, scroller.scrollHeight);
      sticksToBottom = scrollHeight - scroller.scrollTop - scroller.clientHeight < BOTTOM_TOLERANCE_PX;
    };
    const onClick = ({ target }: MouseEvent): void => {
      if (target instanceof Element && target.closest('summary, .link')) {
        sticksToBottom = scroller.scrollHeight <= scroller.clientHeight;
      }
    };

    const observer = new ResizeObserver(onResize);
    observer.observe(element);
    scroller.addEventListener('scroll', onScroll);
    scroller.addEventListener('click', onClick);
    return () => {
      observer.disconnect();
      scroller.removeEventListener('scroll', onScroll);
      scroller.removeEventListener('click', onClick);
    };
  }, [content]);
}

interface Props {
  transcript: Transcript;
  /** Rendered above the jobs, if the conversation has earlier ones. */
  showEarlierButton: ReactNode;
  /** Rendered after the jobs and requests. */
  children?: ReactNode;
}

export function Thread({ transcript: { exchanges, hasEarlier }, showEarlierButton, children }: Props): ReactElement {
  const content = useRef<HTMLDivElement>(null);
  const jobIds = new Set(exchanges.flatMap(({ jobId, delegated }) => [jobId, ...delegated.map((job) => job.jobId)]));
  const requests = useHubQuery('list_requests').data?.requests.filter(({ jobId = '' }) => jobIds.has(jobId)) ?? [];
  useStickToBottom(content);

  return (
    <ScrollArea label="Messages" className="thread">
      <div ref={content}>
        {hasEarlier && showEarlierButton}
        {exchanges.map((exchange) => (
          <ExchangeView key={exchange.jobId} exchange={exchange} />
        ))}
        {requests.map((request, index) => (
          <RequestCard key={request.requestId} request={request} position={index} />
        ))}
        {children}
      </div>
    </ScrollArea>
  );
}
