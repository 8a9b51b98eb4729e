import { storedText } from './store.ts';

const theme = storedText('localStorage', 'sh-gateway-theme');
document.documentElement.dataset.theme = theme.value;

/** Choosing what the system has anyway goes back to following the system. */
export function switchTheme(): void {
  const other = matchMedia('(prefers-color-scheme: dark)').matches ? 'light' : 'dark';
  theme.set(theme.value === other ? '' : other);
  document.documentElement.dataset.theme = theme.value;
}
