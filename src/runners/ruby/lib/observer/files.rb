# frozen_string_literal: true

require_relative 'globs'

module GorgonRuby
  module Observer
    # Watches the methods that read, list and change files. Pathname, FileUtils and Tempfile all call these.
    module Files
      ASK_FOR_KIND = %i[exist? exists? file? directory? symlink? pipe? socket? blockdev? chardev? ftype].freeze
      ASK_FOR_MORE = %i[
        stat lstat size size? zero? empty? readlink atime mtime ctime birthtime owned? grpowned? setuid? setgid?
        sticky? readable? readable_real? world_readable? writable? writable_real? world_writable? executable?
        executable_real?
      ].freeze
      # They search for test files, whose list is an input already.
      SEARCHERS = %r{/rspec/core/configuration\.rb\z|/test/unit/collector/}n
      STATUS_FILE = %r{/rspec/core/example_status_persister\.rb\z}n
      FLAGS = { 'r' => 0, 'w' => File::CREAT | File::TRUNC, 'a' => File::CREAT | File::APPEND }.freeze

      class << self
        # Bound now, since a fake file system replaces the constant `File`.
        include File::Constants

        # Whether the suite is being loaded, and no test has run.
        attr_writer :loading

        def watch
          watch_reads
          watch_opens
          watch_folders
          watch_changes
        end

        private

        def watch_reads
          [File.singleton_class, FileTest, FileTest.singleton_class].each do |owner|
            Wrap.before(owner, *ASK_FOR_KIND) { |(path)| use(:exists, path) }
            Wrap.before(owner, *ASK_FOR_MORE) { |(path)| use(:read, path) }
            Wrap.before(owner, :identical?) { |paths| paths.each { |path| use(:exists, path) } }
          end
          Wrap.before(File::Stat, :initialize) { |(path)| use(:read, path) }
          Wrap.before(File.singleton_class, :realpath, :realdirpath) do |(path, base)|
            use(:exists, base ? Real::EXPAND.call(path, base) : path)
          end
          Wrap.before_function(Kernel, :test) { |(_, *paths)| paths.each { |path| use(:read, path) } }
          Wrap.before(RubyVM::InstructionSequence.singleton_class, :compile_file) { |(path)| use(:read, path) }
        end

        def watch_opens
          Wrap.before(File, :initialize) { |args| opened(args, args[1]) }
          # Gorgon points a worker's output at its log.
          Wrap.before(IO, :reopen) { |args| opened(args, args[1]) unless IO === args[0] || Wrap.gorgon_calling? }
          Wrap.before_function(Kernel, :open) { |args| opened(args, args[1]) }
          Wrap.before(IO.singleton_class, :sysopen) { |args| opened(args, args[1]) }
          Wrap.before(IO.singleton_class, :read, :binread, :readlines, :foreach) { |args| opened(args, 'r') }
          Wrap.before(IO.singleton_class, :write, :binwrite) { |args| opened(args, Integer === args[2] ? 'a' : 'w') }
          Wrap.before(IO.singleton_class, :copy_stream) do |(source, target)|
            use(:read, source) unless IO === source
            opened([target], 'w') unless IO === target
          end
        end

        def watch_folders
          Wrap.before(Dir, :initialize) { |(path)| use(:list, path) }
          Wrap.before(Dir.singleton_class, :open, :entries, :children, :each_child, :foreach, :empty?) do |(path)|
            use(:list, path)
          end
          Wrap.before(Dir.singleton_class, :exist?, :exists?, :chdir) { |(path)| use(:exists, path) }
          Wrap.before(Dir.singleton_class, :glob, :[]) { |args| globbed(args) }
          Wrap.before(Dir.singleton_class, :mkdir) { |(path)| make_new(Paths.absolute(path)) }
        end

        def watch_changes
          file = File.singleton_class
          Wrap.before(Dir.singleton_class, :rmdir, :delete, :unlink) { |(path)| change(path) }
          Wrap.before(file, :delete, :unlink, :chmod, :lchmod, :chown, :lchown, :truncate) do |args|
            args.each { |path| change(path) }
          end
          # Times are no input, and Bundler touches its lockfile.
          Wrap.before(file, :utime, :lutime) { |(_, _, *paths)| paths.each { |path| use(:exists, path) } }
          Wrap.before(file, :link) { |(source, target)| aliased(source, target) }
          Wrap.before(file, :symlink) do |(source, target)|
            aliased(Real::EXPAND.call(source, Real::EXPAND.call('..', target)), target)
          end
          Wrap.before(file, :rename) do |(source, target)|
            aliased(source, target)
            change(source)
          end
        end

        def use(kind, given)
          path = Paths.absolute(given)
          Paths.use(kind, path) if path && !Trace.known?(kind, path) && Paths.input?(path) && !frameworks_own?
        end

        def frameworks_own?
          file = Wrap.calling_file.b
          STATUS_FILE.match?(file) || (@loading && SEARCHERS.match?(file))
        end

        def opened(args, mode)
          return Trace.write(:opaque, 'starts a process') if String === args[0] && args[0].start_with?('|')

          path = Paths.absolute(args[0]) or return
          return Trace.write(:variables, '') if path == '/proc/self/environ'

          options = Hash === args.last ? args.last : {}
          flags = flags_of(options[:mode] || mode) | options[:flags].to_i
          return use(:read, path) if flags.nobits?(WRONLY | RDWR | CREAT)

          open_to_write(path, flags) if Paths.input?(path) && !frameworks_own?
        end

        def open_to_write(path, flags)
          fails = Real.there?(path) ? flags.anybits?(EXCL) || Real::DIRECTORY.call(path) : flags.nobits?(CREAT)
          return Paths.use(:exists, path) if fails
          return Paths.make(path) if flags.anybits?(TRUNC | EXCL)

          Paths.use(:read, path) if flags.nobits?(WRONLY)
          Paths.change(path)
        end

        def flags_of(mode)
          return mode if Integer === mode
          return RDONLY unless String === mode

          letters = mode[/\A[^:]*/]
          access = letters.start_with?('r') ? RDONLY : WRONLY
          FLAGS.fetch(letters[0], 0) | (letters.include?('+') ? RDWR : access) | (letters.include?('x') ? EXCL : 0)
        end

        def globbed(args)
          return if frameworks_own?

          options = Hash === args.last ? args.last : {}
          flags = options[:flags] || args.grep(Integer).first || 0
          base = Paths.absolute(options[:base]) || Paths.absolute('.')
          args.flatten.grep_v(Hash).grep_v(Integer).each { |each| Globs.note(Real::PATH.call(each), flags, base) }
        end

        def make_new(path)
          path && Real.there?(path) ? use(:exists, path) : Paths.make(path)
        end

        def change(given)
          path = Paths.absolute(given) or return
          Real.there?(path) ? Paths.change(path) : Paths.use(:exists, path)
        end

        # What is read under the new name is not traced, so it counts as read now.
        def aliased(given, target)
          source = Paths.absolute(given) or return
          Trace.write(:opaque, 'links or moves a folder') if Real::DIRECTORY.call(source) && Paths.input?(source)
          Paths.use(:read, source)
          Paths.make(Paths.absolute(target))
        end
      end
    end
  end
end
