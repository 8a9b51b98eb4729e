import { type ExportedPage, labFileText } from '../../../provision/lab-file-text.ts';
import { toast } from '../ui/index.ts';
import { counted } from '../ui/text.tsx';
import { LONG, send } from './gateway.ts';
import { sessionGuard } from './session.ts';

export function download(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function* pagesOf(route: string): AsyncGenerator<ExportedPage> {
  let cursor: string | undefined;
  const guard = sessionGuard();
  do {
    guard();
    yield await send('GET', route, { ...LONG, query: { limit: 200, cursor } }, (response) => {
      cursor = response.headers.get('Sh-Next-Cursor') ?? undefined;
      return response.json();
    });
  } while (cursor !== undefined);
}

/** Fetches an export in pages, which is the only way on Lambda, and saves it once it is whole. */
export async function saveExport(route: string, labId: string): Promise<void> {
  let exported = '';
  const onProgress = (subscribers: number): void => {
    exported = counted(subscribers, 'subscriber');
    toast(`Exporting: ${exported}`);
  };
  const pieces: string[] = [];
  for await (const piece of labFileText(pagesOf(route), { onProgress })) pieces.push(piece);
  toast(`Exported ${exported}`);
  download(`${labId}.json`, new Blob(pieces, { type: 'application/json' }));
}
