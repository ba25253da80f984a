# Snakemake reads this profile in every run. It does so before it opens a --configfile, so only
# here can we name a file that is not UTF-8, which would otherwise end in a traceback.
__use_yte__: true
__definitions__:
  - |
    try:
        from tailtree.workflow import check_config_files
    except ModuleNotFoundError:
        pass  # the Snakefile says how to install tailtree
    else:
        check_config_files()

# Make again what a killed run left half written.
rerun-incomplete: true
