from tofpeak_cli.main import main

main()
