from gridclear_cli.main import main

main()
