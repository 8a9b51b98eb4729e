export * from './dialogs.tsx';
export * from './fields.tsx';
export * from './form.tsx';
export * from './inputs.ts';
